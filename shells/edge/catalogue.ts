// The models that an app serves. Each is read when first asked for, which keeps a cold start short.
import { quote, suggestion, TilthError } from "../../ts/core/errors.js";
import type { Fitted } from "../../ts/fitted/fitted.js";
import { type Needs, needsOf } from "../../ts/fitted/needs.js";
import { readModel } from "../../ts/fitted/read.js";
import { sourceOf } from "../../ts/fitted/source.js";
import { type Model, parseModel } from "../../ts/language/model.js";
import type { Servable } from "../../ts/options/server.js";
import { HttpProblem } from "./problems.js";

export interface ServedModel {
  model: Model | Fitted;
  needs: Needs;
}

export function prepareModel(model: Model | Fitted): ServedModel {
  return { model, needs: needsOf(sourceOf(model)) };
}

export class Catalogue {
  readonly names: string[];
  private readonly ready = new Map<string, ServedModel>();

  constructor(private readonly sources: Readonly<Record<string, Servable | (() => Model | Fitted)>>) {
    this.names = Object.keys(sources);
    const unusable = this.names.find((name) => !/^\w[\w.-]*$/.test(name));
    const advice = 'Name the model with letters, digits, ".", "_" and "-".';
    if (unusable !== undefined)
      throw new TilthError("option", `${quote(unusable)} cannot be part of an address. ${advice}`);
  }

  async get(name: string): Promise<ServedModel> {
    if (!this.names.includes(name))
      throw new HttpProblem(404, "route", `There is no model ${quote(name)}. ${suggestion(name, this.names)}`);
    const entry = this.ready.get(name) ?? prepareModel(await this.read(name));
    this.ready.set(name, entry);
    return entry;
  }

  private async read(name: string): Promise<Model | Fitted> {
    const source = this.sources[name];
    try {
      // `tilth bundle` writes such a function for each model that is fitted, or has fitted parts.
      if (typeof source === "function") return source();
      if (typeof source === "string") return parseModel(source, { file: name });
      return source instanceof Uint8Array || source instanceof ArrayBuffer
        ? await readModel(new Uint8Array(source), name)
        : source;
    } catch (cause) {
      // This is not the client's mistake, so it must not be answered as one.
      throw new Error(`The model ${name} cannot be read.`, { cause });
    }
  }
}
