// <tilth-model>: a model in any page, with a slider for each parameter and a plot that follows them.
import { messageOf } from "../../../ts/core/errors.js";
import { own } from "../../../ts/core/records.js";
import type { Dataset } from "../../../ts/data/dataset.js";
import { Frame } from "../../../ts/data/frame.js";
import { sequence } from "../../../ts/data/layout.js";
import type { Site } from "../../../ts/data/sites.js";
import { asDataset } from "../../../ts/data/table.js";
import { Fitted } from "../../../ts/fitted/fitted.js";
import { type ModelSource, sourceOf } from "../../../ts/fitted/source.js";
import { checkGroup } from "../../../ts/options/check.js";
import { run } from "../tasks.js";
import { ATTRIBUTES, respellForElement, VIEW, type View, viewFromAttributes } from "./attributes.js";
import type { LayeredPlot } from "./comparison.js";
import { chooser, h, paragraph } from "./dom.js";
import css from "./element.css";
import { slider } from "./sliders.js";

export type { View };

/** Lets the module be imported in a worker or on a server, where there are no elements. */
const Base = globalThis.HTMLElement ?? (Object as unknown as typeof HTMLElement);

/** A curve of one input, with no order in time, is best seen against that input's column. */
function columnOfCurve(
  source: ModelSource,
  columns: readonly string[],
  data: Dataset,
  map: View["map"],
): string | undefined {
  const { states, inputs } = source.model;
  const isCurve = data.time === undefined && columns.length === 1 && states.length === 0 && !inputs[0]?.classes;
  return isCurve ? data.find(own(map, columns[0]) ?? columns[0]) : undefined;
}

/** Fires `result` after each redraw, and `error` with the message it shows when it cannot draw. */
export class TilthModelElement extends Base {
  static readonly observedAttributes = ATTRIBUTES;
  /** @internal Names the options in a message as the user meets them. The playground puts its own labels in. */
  respell = (message: string): string => respellForElement(message, this.#usesAttributes);
  #readingWarnings: string[] = [];
  #usesAttributes = true;
  #view?: View;
  #frame?: Frame;
  /** The rows of the chosen site. */
  #rows?: Dataset;
  #values = new Map<string, number>();
  #output = "";
  #site = "";
  #layers?: LayeredPlot;
  #drawing?: Promise<void>;
  #stale = false;
  /** Counts what it has been asked to show, so that a slow load cannot replace a later one. */
  #requests = 0;
  #width = 0;
  readonly #parts = {
    choices: h("div", { className: "choices" }),
    legend: h("div", { className: "legend" }),
    plot: h("div", { className: "plot" }),
    notes: h("div", { className: "notes", role: "status" }),
    sliders: h("div", { className: "sliders" }),
  };
  readonly #resizes = new ResizeObserver(([{ contentRect }]) => {
    const width = Math.round(contentRect.width);
    if (width === this.#width || width === 0) return;
    this.#width = width;
    requestAnimationFrame(() => this.#redraw());
  });

  constructor() {
    super();
    const root = this.attachShadow({ mode: "open" });
    const sheet = new CSSStyleSheet();
    sheet.replaceSync(css);
    root.adoptedStyleSheets = [sheet];
    const { choices, legend, plot, notes, sliders } = this.#parts;
    root.append(h("div", { className: "top" }, choices, legend), plot, notes, sliders);
  }

  /** The parameters' values as they stand, sliders and all. */
  get values(): Record<string, number> {
    return Object.fromEntries(this.#values);
  }

  connectedCallback(): void {
    this.#resizes.observe(this.#parts.plot);
    if (!this.#view) this.attributeChangedCallback();
  }

  disconnectedCallback(): void {
    this.#resizes.disconnect();
  }

  async attributeChangedCallback(): Promise<void> {
    const request = ++this.#requests;
    // Inline equations are parsed after the element's own tag, and several attributes often change together.
    const isLoading = document.readyState === "loading";
    await (isLoading && new Promise((ready) => document.addEventListener("DOMContentLoaded", ready)));
    if (request !== this.#requests) return;
    try {
      const warnings: string[] = [];
      const view = await viewFromAttributes(this, (message) => warnings.push(message));
      if (!view || request !== this.#requests) return;
      this.#usesAttributes = true;
      this.#readingWarnings = warnings;
      await this.#load(view, request);
    } catch (error) {
      if (request !== this.#requests) return;
      this.#usesAttributes = true;
      this.#fail(error);
    }
  }

  /** Shows a model from a script, in place of the attributes. Resolves once it is drawn. */
  show(view: View): Promise<void> {
    this.#usesAttributes = false;
    this.#readingWarnings = [];
    return this.#load(view, ++this.#requests);
  }

  async #load(given: View, request: number): Promise<void> {
    const view = checkGroup("show", VIEW, given);
    const source = sourceOf(view.model);
    const { model, parameters = {} } = source;
    const learned = view.model instanceof Fitted ? Object.keys(view.model.learned) : [];
    const plain = model.parameters.filter(({ name }) => !learned.includes(name));
    const adjustable =
      view.sliders?.flatMap((name) => model.parametersNamed(name)) ??
      plain.filter(({ fixed, lower, upper }) => !fixed && lower < upper);
    const observed = Object.keys(view.observed ?? {}).flatMap((name) => model.entries(name));
    const outputs = [...new Set([...observed, ...model.outputs.map(({ name }) => name), ...learned])];
    const whole = asDataset(view.data);
    const isReady = whole.isTable && ![...whole.variables.values()].some(({ isLazy }) => isLazy);
    const { loadFrame } = await import("../prepare-task.js");
    const frame = isReady ? new Frame(whole) : await loadFrame(source, whole, { ...view, targets: view.observed });
    if (request !== this.#requests) return;

    this.#view = view;
    this.#frame = frame;
    const startOf = (name: string, declared: number): number => {
      const set = own(view.set, name);
      return typeof set === "number" ? set : (own(parameters, name) ?? declared);
    };
    this.#values = new Map(plain.map(({ name, value }) => [name, startOf(name, value)]));
    const sites = frame.sites.map(({ name }) => name);
    const output = outputs.includes(this.#output) ? this.#output : outputs[0];
    const site = sites.includes(this.#site) ? this.#site : sites[0];
    this.#parts.choices.replaceChildren(
      outputs.length > 1 ? chooser("Show", outputs, output, (name) => this.#choose(name, this.#site)) : "",
      sites.length > 1 ? chooser("Site", sites, site, (name) => this.#choose(this.#output, name)) : "",
    );
    const sliders = adjustable.map((parameter) =>
      slider(parameter, this.#values.get(parameter.name) ?? parameter.value, (value) => {
        this.#values.set(parameter.name, value);
        this.#redraw();
      }),
    );
    this.#parts.sliders.replaceChildren(...sliders);
    return this.#choose(output, site);
  }

  #choose(output: string, site: string): Promise<void> {
    const { data, sites } = this.#frame as Frame;
    const { start, length } = sites.find(({ name }) => name === site) as Site;
    this.#output = output;
    this.#site = site;
    this.#rows = sites.length > 1 ? data.take(sequence(length, start)) : data;
    this.#layers = undefined;
    return this.#redraw();
  }

  /** Moves that come while it draws are answered together, by one more drawing. */
  #redraw(): Promise<void> {
    const drawAll = async (): Promise<void> => {
      while (this.#stale) {
        this.#stale = false;
        await this.#draw().catch((error) => this.#fail(error));
      }
      this.#drawing = undefined;
    };
    this.#stale = true;
    this.#drawing ??= drawAll();
    return this.#drawing;
  }

  async #draw(): Promise<void> {
    const view = this.#view;
    const data = this.#rows;
    const name = this.#output;
    if (!view || !data) return;
    const { map, interpolate } = view;
    const source = sourceOf(view.model);
    const warnings = this.#readingWarnings.map((message) => this.respell(message));
    const others = Object.entries(view.set ?? {}).filter(([key]) => !this.#values.has(key));
    const set = Object.fromEntries([...this.#values, ...others]);
    const onWarning = (message: string): number => warnings.push(this.respell(message));
    const result = await run(view.model, data, { map, interpolate, set, outputs: [name], checks: "warn", onWarning });
    // The plotting library is fetched only by pages that draw.
    const plots = await import("./comparison.js");
    const { needsOf } = await import("../prepare-task.js");
    if (view !== this.#view || data !== this.#rows || name !== this.#output) return;
    this.#layers ??= new plots.LayeredPlot();

    const { plot, legend } = this.#layers.render({
      data,
      name,
      unit: [...source.model.outputs, ...source.model.parameters].find((variable) => variable.name === name)?.unit,
      values: result.numbers(name),
      observed: own(view.observed, name),
      against: columnOfCurve(source, needsOf(source).columns, data, map),
      warmup: view.warmup ?? 0,
      width: this.#width || 640,
    });
    if (!plot.parentNode) this.#parts.plot.replaceChildren(plot);
    this.#parts.legend.replaceChildren(...legend);
    if (this.#parts.notes.textContent !== warnings.join(""))
      this.#parts.notes.replaceChildren(...warnings.map((text) => h("p", {}, text)));
    this.dispatchEvent(new CustomEvent("result", { detail: result }));
  }

  #fail(error: unknown): void {
    const { plot, legend, notes } = this.#parts;
    plot.replaceChildren();
    legend.replaceChildren();
    const message = this.respell(messageOf(error));
    notes.replaceChildren(paragraph("error", message));
    this.dispatchEvent(new CustomEvent("error", { detail: message }));
  }
}
