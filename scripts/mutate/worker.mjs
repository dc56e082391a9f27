// Runs each scenario that its parent names, and answers whether it passed. Cucumber and the steps are loaded only once.
import { loadConfiguration, loadSupport, runCucumber } from "@cucumber/cucumber/api";

const { runConfiguration } = await loadConfiguration({
  file: false,
  provided: { import: ["dist/steps.js", "tests/framework/steps/*.mjs"] },
});
const support = await loadSupport(runConfiguration);

process.on("message", async (scenario) => {
  const sources = { ...runConfiguration.sources, paths: [String(scenario)] };
  const { success } = await runCucumber({ ...runConfiguration, sources, support });
  process.send?.(success);
});
// The steps close the open scenario on this signal.
process.once("disconnect", () => process.kill(process.pid, "SIGTERM"));
process.send?.(true);
