// What `tilth bundle` ships. A Worker parses all its code when it starts, so this is the app alone.
import "./binary.js";

export { createApp } from "./app.js";
