// The part of a report that says what a network has learned.
import { TilthError } from "../core/errors.js";
import type { Data } from "../data/table.js";
import type { Fitted } from "../fitted/fitted.js";
import { pickGiven } from "../options/option.js";
import type { PlotKind } from "../options/plot.js";
import { OPTIONS } from "../options/table.js";
import { describeBounds, describeLeading, parametersInOrder } from "../tasks/explain/digest.js";
import type { Explanation } from "../tasks/explain/explanation.js";
import { explain } from "../tasks/index.js";
import { type Content, Html, html, table } from "./html.js";
import { explanationPlots } from "./of-explanations.js";
import { drawFigure } from "./plot.js";
import { withUnit } from "./style.js";

const CAPTIONS: Partial<Record<PlotKind, string>> = {
  importance: "A predictor can matter little here because another one carries the same information.",
  effects: "The root mean square of each accumulated local effect.",
  responses:
    "Each parameter's strongest responses, as accumulated local effects around its mean. Grey shows where the data " +
    "lie. Bands, if any, are the standard deviation of the seeds' effects.",
  learned: "Each parameter's mean at each site.",
};
/** A fit's report should not take long. */
const BRIEFLY = { repeats: 2, mostRows: 100_000 };

/** Gives the reason in place of an explanation that cannot be made, so that the rest of the report is not lost. */
export async function explainBriefly(fitted: Fitted, data: Data, run: object = {}): Promise<Explanation | string> {
  try {
    const found = await explain(fitted, data, { ...pickGiven(OPTIONS.explain, run), ...BRIEFLY, onWarning: undefined });
    // A fit without held-out rows is not at fault, and the caption says which rows were used.
    return { ...found, warnings: found.warnings.filter((warning) => warning !== found.importance?.description) };
  } catch (error) {
    if (error instanceof TilthError) return error.message;
    throw error;
  }
}

export async function describeExplanation(
  explanation: Explanation,
  respell: (text: string) => string,
): Promise<Content[]> {
  const rows = parametersInOrder(explanation).map(([name, each]) => [
    withUnit(name, each.unit) + (each.isUndetermined ? ": not determined" : ""),
    ...[each.q05, each.median, each.q95, each.seedSd].map((value) => value && Number(value.toPrecision(3))),
    describeBounds(each),
    describeLeading(each),
  ]);
  const header = ["parameter", "5%", "median", "95%", "seeds' sd", "at a bound", "responds most to"];
  const notes = [...explanation.notes];
  const available = explanationPlots(explanation, { onWarning: (message) => notes.push(message) });
  const figures: Content[] = [];
  for (const kind of Object.keys(available) as PlotKind[]) {
    const svg = new Html(String(await drawFigure(available, [kind], {}, true)));
    const lead = kind === "importance" && `${explanation.importance?.description} `;
    figures.push(html`<figure>${svg}<figcaption>${lead}${CAPTIONS[kind]}</figcaption></figure>\n`);
  }
  return [table(header, rows), notes.map((note) => html`<p class="note">${respell(note)}</p>`), figures];
}
