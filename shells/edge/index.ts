// The entry "tilth/edge".
export * from "../../ts/index.js";
export { type AppOptions, createApp } from "./app.js";
export { load, open, openTree } from "./files.js";
export type { Limits } from "./limits.js";
