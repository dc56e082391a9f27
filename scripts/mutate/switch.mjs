// Built into the mutated kernel. It reads the active mutant from a file beside dist/, because a variable would not
// reach the helper processes, nor a `nixfied` that a hermetic task calls. With none active, it records what was run.
import { appendFileSync, readFileSync } from "node:fs";

/** Far more than any scenario needs, so only an endless loop reaches it. */
const HIT_LIMIT = 10_000_000;

if (!("__stryker__" in globalThis)) {
  const activeMutant = readFileSync(`${import.meta.dirname}/../active-mutant`, "utf8");
  const mutantCoverage = { static: {}, perTest: {} };
  Object.assign(globalThis, { __stryker__: { activeMutant, mutantCoverage, hitCount: 0, hitLimit: HIT_LIMIT } });
  process.once("exit", () => {
    if (activeMutant !== "") return;
    try {
      appendFileSync(`${import.meta.dirname}/../covered`, `${Object.keys(mutantCoverage.static).join(" ")} `);
    } catch {
      // Some scenarios run the command as another user, or with a limit on the size of files.
    }
  });
}
