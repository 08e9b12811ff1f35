// The models and approaches that come with Tilth: the files of the package's folder "models".
import { suggestion } from "../core/errors.js";
import { mapValues } from "../core/records.js";
import { findOption } from "../options/choices.js";
import type { FileSystem } from "../runtime/files.js";

export class BuiltInModels {
  constructor(
    readonly files: FileSystem,
    private readonly root: string,
  ) {}

  /** Where `use` looks, in this order. */
  folders(): string[] {
    return ["land/approaches", "land", "."].map((folder) => this.files.join(this.root, folder));
  }

  /** The path of each model, by name. */
  paths(): Map<string, string> {
    const names = this.files.list(this.root).filter((name) => /\.(eq|tilth)$/.test(name));
    return new Map(names.map((name) => [name.replace(/\.\w+$/, ""), this.files.join(this.root, name)]));
  }

  /** The path of the model that a name selects, whatever its spelling. */
  find(name: string): string | undefined {
    const paths = this.paths();
    // EasyHybrid has two names for these equations.
    return paths.get(findOption(findOption(name, ["linearhm"]) ? "linearhybridmodel" : name, [...paths.keys()]) ?? "");
  }

  suggest(name: string): string {
    return suggestion(name, this.paths().keys());
  }

  /** Each standard process with its purpose, in the order in which they run. */
  processes(): Map<string, string> {
    const text = new TextDecoder().decode(this.files.readSync(this.files.join(this.root, "land/processes.txt")));
    return new Map([...text.matchAll(/^(\S+) +(.*)$/gm)].map(([, name, purpose]) => [name, purpose]));
  }
}

/** From the form in which a build carries them: each file by its path, with a character for each byte. */
export async function unpackBuiltIn(texts: Readonly<Record<string, string>>): Promise<BuiltInModels> {
  const entries = mapValues(texts, (text) => Uint8Array.from(text, (letter) => letter.charCodeAt(0)));
  return new BuiltInModels(await (await import("../runtime/memory-files.js")).memoryFiles(entries), "/");
}
