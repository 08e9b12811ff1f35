// The built-in models, which Node reads from the package's folder "models".
import { fileURLToPath } from "node:url";
import { BuiltInModels } from "../../ts/tasks/built-in.js";
import { shell } from "../../ts/tasks/file-shell.js";
import { disk } from "./file-system.js";
import { PACKAGE_ROOT } from "./platform.js";

export const builtIn = new BuiltInModels(disk, fileURLToPath(new URL("models/", PACKAGE_ROOT)));

shell.builtIn = async () => builtIn;
