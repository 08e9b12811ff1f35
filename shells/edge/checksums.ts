// An ensemble spends the time between two requests in the caller's hands, so the server adds checksums to it.
import type { Model } from "../../ts/language/model.js";
import type { SavedEnsemble } from "../../ts/methods/filter/saved.js";
import { HttpProblem } from "./problems.js";

/** One that the library made has no checksums, and is taken as it is. */
export interface ServedEnsemble extends SavedEnsemble {
  equations?: string;
  checksum?: string;
}

const CHECKSUM_BYTES = 8;

async function checksumOf(text: string): Promise<string> {
  const digest = await crypto.subtle.digest("SHA-256", new TextEncoder().encode(text));
  return Array.from(new Uint8Array(digest, 0, CHECKSUM_BYTES), (byte) => byte.toString(16).padStart(2, "0")).join("");
}

const OF_EQUATIONS = new WeakMap<Model, string>();

async function checksumOfEquations(model: Model): Promise<string> {
  const checksum = OF_EQUATIONS.get(model) ?? (await checksumOf(model.source));
  OF_EQUATIONS.set(model, checksum);
  return checksum;
}

/** It does not depend on the order of the fields, which a database may change. */
function contentOf({ members, seed, settings, names, sites }: SavedEnsemble): string {
  const parts = [sites].flat().map((each) => [each?.site, each?.steps, each?.firstTime, each?.lastTime, each?.values]);
  return JSON.stringify([members, seed, settings, names, parts]);
}

export async function withChecksums(ensemble: SavedEnsemble, model: Model): Promise<ServedEnsemble> {
  return { ...ensemble, equations: await checksumOfEquations(model), checksum: await checksumOf(contentOf(ensemble)) };
}

export async function verifyChecksums(ensemble: ServedEnsemble, model: Model, name: string): Promise<void> {
  const { equations, checksum } = ensemble;
  if (checksum !== undefined && checksum !== (await checksumOf(contentOf(ensemble))))
    throw new HttpProblem(
      422,
      "data",
      "The ensemble is damaged: its checksum does not match. Send it back as it came.",
    );
  if (equations === undefined || equations === (await checksumOfEquations(model))) return;
  const remedy = 'Start again without it or, if its states still hold, remove its field "equations".';
  throw new HttpProblem(422, "data", `The ensemble was made with other equations than those of ${name}. ${remedy}`);
}
