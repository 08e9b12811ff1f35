// The equation editor. It lives in a shadow root, where CodeMirror styles itself without breaking the page's policy.
import { autocompletion, type CompletionSource, completeFromList } from "@codemirror/autocomplete";
import { defaultKeymap, history, historyKeymap } from "@codemirror/commands";
import { bracketMatching, HighlightStyle, StreamLanguage, syntaxHighlighting } from "@codemirror/language";
import { setDiagnostics } from "@codemirror/lint";
import { EditorView, keymap, lineNumbers } from "@codemirror/view";
import { tags } from "@lezer/highlight";
import { ELEMENTWISE, MEMORY_FUNCTIONS, WHOLE } from "../../../ts/language/functions.js";
import type { ModelError } from "../../../ts/language/source.js";
import { ROLES } from "../../../ts/language/syntax.js";
import { RESERVED } from "../../../ts/language/tokens.js";

/** These are keywords only where they stand, so the parser has no list of them. */
const OTHER_KEYWORDS = [
  "fn",
  "return",
  "check",
  "penalty",
  "when",
  "per",
  "fixed",
  "default",
  "process",
  "pools",
  "spinup",
  "components",
  "seeds",
];
const KEYWORDS = [...ROLES, ...RESERVED, ...OTHER_KEYWORDS];
const FUNCTIONS = [...ELEMENTWISE.keys(), ...WHOLE.keys(), ...MEMORY_FUNCTIONS.keys(), "interp"];
const NAME = /[\p{L}_][\p{L}\p{N}_.]*/gu;

const language = StreamLanguage.define({
  languageData: { commentTokens: { line: "#" } },
  token(stream): string | null {
    if (stream.match(/^#.*/)) return "comment";
    if (stream.match(/^"[^"]*"?/)) return "string";
    if (stream.match(/^(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?/i)) return "number";
    if (stream.match(new RegExp(`^${NAME.source}`, "u"))) return KEYWORDS.includes(stream.current()) ? "keyword" : null;
    stream.next();
    return null;
  },
});

const colours = HighlightStyle.define([
  { tag: tags.keyword, color: "var(--keyword)" },
  { tag: tags.number, color: "var(--number)" },
  { tag: tags.string, color: "var(--tilth-model)" },
  { tag: tags.comment, color: "var(--soft)" },
]);

const theme = EditorView.theme({
  "&": { fontSize: "13.5px", border: "1px solid var(--line)", borderRadius: "8px", maxHeight: "24rem" },
  "&.cm-focused": { outline: "2px solid var(--tilth-model)" },
  ".cm-scroller": { fontFamily: "ui-monospace, Menlo, Consolas, monospace", lineHeight: "1.6", borderRadius: "8px" },
  ".cm-content": { minHeight: "13rem", padding: "0.5rem 0", caretColor: "var(--ink)" },
  ".cm-gutters": { color: "var(--soft)", background: "var(--card)", border: "none", paddingLeft: "0.3rem" },
  ".cm-tooltip": { color: "var(--ink)", background: "var(--card)", border: "1px solid var(--line)" },
  ".cm-lintRange-error": { backgroundColor: "color-mix(in srgb, var(--bad) 16%, transparent)" },
});

const complete: CompletionSource = (context) => {
  const typed = context.matchBefore(/[\p{L}\p{N}_.]+/u)?.text;
  if (/["#]/.test(context.matchBefore(/.*/)?.text ?? "") || (!context.explicit && (typed?.length ?? 0) < 2))
    return null;
  const code = context.state.doc.toString().replace(/#.*|"[^"\n]*"/g, "");
  const names = code.match(NAME) ?? [];
  return completeFromList([...new Set([...names, ...FUNCTIONS, ...ROLES])].filter((name) => name !== typed))(context);
};

export class Editor {
  private readonly view: EditorView;

  /** Tab is left to move the focus, so that the keyboard is never trapped. */
  constructor(host: HTMLElement, onEdit: () => void) {
    const root = host.attachShadow({ mode: "open" });
    this.view = new EditorView({
      root,
      parent: root,
      extensions: [
        lineNumbers(),
        history(),
        bracketMatching(),
        autocompletion({ override: [complete], selectOnOpen: false, icons: false }),
        keymap.of([...defaultKeymap, ...historyKeymap]),
        language,
        syntaxHighlighting(colours),
        theme,
        EditorView.lineWrapping,
        EditorView.contentAttributes.of({ "aria-label": "Equations" }),
        // A dropped file belongs to the page, which reads it as data.
        EditorView.domEventHandlers({ drop: ({ dataTransfer }) => (dataTransfer?.files.length ?? 0) > 0 }),
        EditorView.updateListener.of(({ docChanged }) => docChanged && onEdit()),
      ],
    });
  }

  get text(): string {
    return this.view.state.doc.toString();
  }

  set text(insert: string) {
    this.view.dispatch({ changes: { from: 0, to: this.view.state.doc.length, insert } });
  }

  mark(mistake?: ModelError): void {
    const { state } = this.view;
    const line = state.doc.line(Math.max(1, Math.min(mistake?.line ?? 1, state.doc.lines)));
    const from = Math.min(line.from + (mistake?.column ?? 1) - 1, state.doc.length);
    const message = [mistake?.reason, mistake?.hint].filter(Boolean).join(". ");
    const to = Math.min(from + (mistake?.length ?? 0), state.doc.length);
    this.view.dispatch(setDiagnostics(state, mistake ? [{ from, to, severity: "error", message }] : []));
  }
}
