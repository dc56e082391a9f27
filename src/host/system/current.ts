import { linux } from "./linux/index.js";
import { macos } from "./macos/index.js";
import type { System } from "./system.js";

/** The system that this process runs on. Any other Unix is taken to be like macOS, which needs only `ps` and `lsof`. */
// eslint-disable-next-line no-restricted-syntax -- This is the one place that asks.
export const system: System = process.platform === "linux" ? linux : macos;
