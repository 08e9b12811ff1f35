// Reads a model's file together with the files that it uses, or a built-in model.
import { quote, TilthError } from "../core/errors.js";
import type { Fitted } from "../fitted/fitted.js";
import { readModel } from "../fitted/read.js";
import { compose, type ModelFile } from "../language/compose.js";
import type { Model } from "../language/model.js";
import type { FileSystem } from "../runtime/files.js";
import { Approaches } from "./approaches.js";
import type { BuiltInModels } from "./built-in.js";

/** `more` is read as if it followed the last line of `main`. */
export async function readEquations(main: ModelFile, library: Approaches, more?: ModelFile): Promise<Model> {
  const { fittedFiles, build } = compose(main, library, more);
  if (fittedFiles.length === 0) return build();
  const { withFittedFiles } = await import("./fitted-parts.js");
  // The first pass has only found the fitted models, since reading one has to be awaited.
  return withFittedFiles(fittedFiles, () => compose(main, library, more).build());
}

/** `files` are where the lines of `more` look. */
export async function readBuiltIn(
  name: string,
  builtIn: BuiltInModels,
  files: FileSystem = builtIn.files,
  more?: ModelFile,
): Promise<Model | Fitted> {
  const path = builtIn.find(name);
  if (!path)
    throw new TilthError("file", `There is no file or built-in model ${quote(name)}. ${builtIn.suggest(name)}`);
  const file = builtIn.files.basename(path);
  return readModel(builtIn.files.readSync(path), file, (text) => {
    const library = new Approaches(files, builtIn);
    return readEquations(library.markBuiltIn({ text, file }), library, more);
  });
}
