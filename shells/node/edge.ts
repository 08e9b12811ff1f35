// `tilth/edge` under Node.
import "./platform.js";
import "./built-in.js";

export * from "../edge/index.js";
