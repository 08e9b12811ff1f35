// The files that a model can use: those beside it, those in a folder "approaches" there, and the built-in ones.
import { decodeText, refuseLarge } from "../formats/text.js";
import { type Library, type ModelFile, processOf } from "../language/compose.js";
import { LIMITS } from "../language/limits.js";
import { explainFailure, type FileSystem } from "../runtime/files.js";
import type { BuiltInModels } from "./built-in.js";

/** One folder of equations. Each file is read once, so that a model that uses it twice sees the same part. */
class EquationFolder {
  private listing?: string[];
  private readonly parts = new Map<string, ModelFile | undefined>();

  constructor(
    private readonly files: FileSystem,
    readonly path: string,
    readonly isBuiltIn: boolean,
  ) {}

  /** Without the ending .eq. A folder that cannot be listed holds none. */
  names(): string[] {
    try {
      this.listing ??= this.files.list(this.path).flatMap((file) => (file.endsWith(".eq") ? file.slice(0, -3) : []));
    } catch {
      this.listing = [];
    }
    return this.listing.sort();
  }

  part(file: string): ModelFile | undefined {
    if (!this.parts.has(file)) this.parts.set(file, this.read(file));
    return this.parts.get(file);
  }

  private read(file: string): ModelFile | undefined {
    const path = this.files.join(this.path, file);
    const found = this.files.lookUp(path);
    if (found?.kind !== "file") return undefined;
    const isFitted = file.endsWith(".tilth");
    refuseLarge(found.size, path, isFitted ? undefined : 4 * LIMITS.characters);
    try {
      const bytes = this.files.readSync(path);
      const name = this.isBuiltIn ? file : path;
      return isFitted ? { text: "", file: name, bytes } : { text: decodeText(bytes, path), file: name };
    } catch (error) {
      throw explainFailure(error, "read", path);
    }
  }
}

export class Approaches implements Library {
  private readonly builtInFolders: EquationFolder[];
  private readonly builtInParts = new Set<ModelFile>();
  private readonly folders = new Map<string, EquationFolder>();

  constructor(
    private readonly files: FileSystem,
    private readonly builtIn: BuiltInModels,
  ) {
    this.builtInFolders = builtIn.folders().map((path) => new EquationFolder(builtIn.files, path, true));
    if (files === builtIn.files) for (const folder of this.builtInFolders) this.folders.set(folder.path, folder);
  }

  /** What a built-in file uses is built in too, so that no file lying about changes it. */
  markBuiltIn(part: ModelFile): ModelFile {
    this.builtInParts.add(part);
    return part;
  }

  private folderAt(path: string): EquationFolder {
    const folder = this.folders.get(path) ?? new EquationFolder(this.files, path, false);
    this.folders.set(path, folder);
    return folder;
  }

  private foldersOf(user: ModelFile): EquationFolder[] {
    if (this.builtInParts.has(user)) return this.builtInFolders;
    const beside = this.files.dirname(user.file);
    const own = [".", "approaches"].map((name) => this.folderAt(this.files.join(beside, name)));
    return [...own, ...this.builtInFolders];
  }

  find(name: string, user: ModelFile): ModelFile | undefined {
    const { files } = this;
    if (/\.(eq|tilth)$/.test(name)) {
      const path = files.isAbsolute(name) ? name : files.join(files.dirname(user.file), name);
      return this.folderAt(files.dirname(path)).part(files.basename(path));
    }
    // A file can bear the name of the built-in one that it builds on.
    const isUser = ({ path, isBuiltIn }: EquationFolder): boolean =>
      !isBuiltIn && files.join(path, `${name}.eq`) === files.join(user.file);
    const folder = this.foldersOf(user).find((each) => each.names().includes(name) && !isUser(each));
    // The last of the folders holds the built-in models, some of which are fitted.
    if (!folder) return this.builtInFolders.at(-1)?.part(`${name}.tilth`);
    const part = folder.part(`${name}.eq`);
    return part && folder.isBuiltIn ? this.markBuiltIn(part) : part;
  }

  names(user: ModelFile): string[] {
    return [...new Set(this.foldersOf(user).flatMap((folder) => folder.names()))];
  }

  order(): string[] {
    return [...this.builtIn.processes().keys()];
  }

  /** The built-in approaches and those in the working folder, in the standard order. */
  all(): (ModelFile & { name: string; process: string })[] {
    const here = { text: "", file: "-" };
    const order = this.order();
    const found = this.names(here).flatMap((name) => {
      const part = this.find(name, here);
      const process = part && processOf(part.text);
      return part && process ? [{ ...part, name, process }] : [];
    });
    return found.sort((a, b) => order.indexOf(a.process) - order.indexOf(b.process));
  }
}
