// Steps for this repository's own features. They are not published.
import { fileURLToPath } from "node:url";
import { Before } from "@cucumber/cucumber";
import { withoutCheckout } from "../../../scripts/test/installed-package.mjs";

Before(function ({ pickle }) {
  if (!pickle.uri.startsWith("features/")) {
    this.remembered.set("repository", fileURLToPath(new URL("../../..", import.meta.url)).replace(/\/$/, ""));
    return;
  }
  // A shipped scenario must pass where there is no checkout, so it finds no file or program of this one.
  const kept = withoutCheckout(this.env);
  for (const name of Object.keys(this.env)) delete this.env[name];
  Object.assign(this.env, kept);
});

// These start many tools and little that other scenarios do not. Without coverage they also run from the code cache.
Before({ tags: "@packaging or @nix or @docs or @uncounted" }, function () {
  this.env.NODE_V8_COVERAGE = "";
});
