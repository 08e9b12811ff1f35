// Both `tilth/edge` and `tilth/edge/files` under workerd. The second adds too little to be worth a build of its own.
import "./binary.js";
import { shell } from "../../ts/tasks/file-shell.js";
import { carriedModels } from "../carried-models.js";

export * from "./with-files.js";

shell.builtIn = carriedModels;
