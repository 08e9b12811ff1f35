// `tilth/edge` under workerd.
import "./binary.js";

export * from "./index.js";
