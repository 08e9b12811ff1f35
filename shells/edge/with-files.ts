// The entry "tilth/edge/files": all of "tilth/edge", and what needs a file system or the built-in models.
export * from "../../ts/file-tasks.js";
export { load } from "../../ts/tasks/load.js";
export { open, openTree } from "./files.js";
export * from "./index.js";
