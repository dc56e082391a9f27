import { findProgram, machineFolders } from "../../../host/programs.js";
import type { Variables } from "../../../kernel/variables/environment.js";
import { product } from "../../product.js";
import type { ServiceSpec } from "../spec/spec.js";

/**
 * Makes a service flush its output line by line, because many programs buffer it when writing to a pipe. Python's
 * buffering is always switched off; the other methods load code into the program, so they are used only if the service
 * has a `log` probe.
 */
export function lineBuffering({ env, surface: { probes } }: ServiceSpec): { wrapper: string[]; env: Variables } {
  const python = { PYTHONUNBUFFERED: "1", ...env };
  if (![...probes.health, ...probes.ready].some(({ kind }) => kind === "log")) return { wrapper: [], env: python };
  const adding = (name: string, separator: string, value: string): Variables => ({
    [name]: [env[name], value].filter(Boolean).join(separator),
  });
  const stdbuf = findProgram(["stdbuf"], machineFolders());
  return {
    wrapper: stdbuf === undefined ? [] : [stdbuf, "-oL"],
    env: {
      ...python,
      ...adding("PERL5OPT", " ", "-Mv5;$|=1"),
      ...adding("RUBYLIB", ":", product.shims),
      ...adding("RUBYOPT", " ", "-rnixfied_unbuffered"),
    },
  };
}
