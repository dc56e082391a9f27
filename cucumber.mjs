import { availableParallelism } from "node:os";

// Cucumber adds paths from the command line to those here, so these stand back when it has any.
const namesPaths = process.argv
  .slice(2)
  .some((word) => /^(\.\/)?(tests\/framework\/)?(features|macos)\b|\.feature(:\d+)*$/.test(word));

export default {
  // The longest scenarios come first, so that no worker is left to finish one alone.
  paths: namesPaths ? [] : ["tests/framework/features", "features"],
  import: ["dist/steps.js", "tests/framework/steps/*.mjs"],
  // Scenarios spend part of their time waiting. The packaging ones, where they run, are one more worker. Each worker holds
  // one of 44 port blocks.
  parallel: Math.min(availableParallelism() + (process.env.SKIP_SLOWEST ? 2 : 1), 12),
  format: ["progress"],
};
