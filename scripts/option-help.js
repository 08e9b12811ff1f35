// An option's help is its doc comment in ts/options/, where editors find it too. This copies it into the entry.

import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { build } from "rolldown";

export const OPTION_FILES = /[\\/]ts[\\/]options[\\/][\w-]+\.ts$/;

const DOC_COMMENT = /\/\*\*((?:(?!\*\/)[\s\S])*)\*\/\s*/.source;
const OWNER = /(?:\w+: |(?:export )?const \w+(?:: [^=]+)? = |return )\{\s*/.source;
/** An entry begins with its type, or with the entry of another group that it builds on. */
const BEGINNING = /(?=type\b)|\.\.\.\w+\.\w+/.source;
const ENTRY = new RegExp(`${DOC_COMMENT}${OWNER}(${BEGINNING})`, "g");

export function insertHelp(source) {
  return source.replace(ENTRY, (entry, comment, spread) => {
    const text = JSON.stringify(comment.replace(/\n\s*\*/g, "").trim());
    const help = `help: ${text}`;
    return spread ? `${entry}, ${help}` : `${entry}${help}, `;
  });
}

function rewritingOptions(name, rewrite) {
  return { name, load: { filter: { id: OPTION_FILES }, handler: (path) => rewrite(readFileSync(path, "utf8")) } };
}

/** For the builds that show help: the command's and the server's. A page need not download it. */
export const withHelp = rewritingOptions("with help", insertHelp);

const removeFlags = (source) => source.replace(/\b(?:placeholder|flag): "[^"]*",?/g, "");

/** For a page or a bundled Worker, which have no command line and so show no flags. */
export const withoutFlags = rewritingOptions("without flags", removeFlags);

/** TypeScript drops the comments of entries that a task takes from another file, so this puts them back. */
export async function documentTaskTypes(folder) {
  const { output } = await build({ input: "ts/options/table.ts", plugins: [withHelp], write: false });
  const { OPTIONS } = await import(`data:text/javascript,${encodeURIComponent(output[0].code)}`);
  const documentTask = (block, task) =>
    block.replace(/(?<!\*\/\n)^ {8}(?:readonly )?(\w+):/gm, (line, name) => {
      const help = OPTIONS[task]?.[name]?.help;
      return help ? `        /** ${help} */\n${line}` : line;
    });
  const documentTasks = (tasks) => tasks.replace(/^ {4}(\w+): \{$[\s\S]*?^ {4}\}/gm, documentTask);
  for (const path of readdirSync(folder).map((name) => `${folder}/${name}`))
    writeFileSync(
      path,
      readFileSync(path, "utf8").replace(/^export declare const \w+_TASKS: [\s\S]*?^\}/gm, documentTasks),
    );
}
