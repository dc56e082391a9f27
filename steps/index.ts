// The entry point of `nixfied/steps`.
import { findPeer } from "../src/runtime/peers.js";

export { Command, shellQuote } from "./support/command.js";
export { defineNeed, findProgram, type Need } from "./support/needs.js";
export { eventually } from "./support/waiting.js";
export type { HttpResponse, NixfiedParameters } from "./world.js";

findPeer("@cucumber/cucumber", "nixfied/steps");
// Import cucumber after the check above, so that a missing one gives our message and not the module loader's.
await import("./register.js");
export const { NixfiedWorld } = await import("./world.js");
export type NixfiedWorld = import("./world.js").NixfiedWorld;
