import { findProgram, machineFolders } from "../../../host/programs.js";
import type { Variables } from "../../../kernel/environment.js";
import { product } from "../../product.js";
import type { ServiceSpec } from "../spec/spec.js";

/**
 * Many programs hold their output back when it goes to a pipe, so a service's log would stay empty. Python is always
 * told not to. The other ways load code into the program, so they are kept for a service that a `log` probe watches.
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
