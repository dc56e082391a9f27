import { gitOutput, asText } from "./tree.js";

/** Lists the files in any `node_modules` that git tracks. Those are the project's own, such as the fixtures of its tests. */
export const trackedPackageFiles = (checkout: string): string[] =>
  (gitOutput(checkout, ["ls-files", "-z", "--cached", "--", "*node_modules/*"]) ?? []).map(asText);
