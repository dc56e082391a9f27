// The tests that Stryker runs: those that call the kernel in their own process.
import { defineConfig } from "vitest/config";
import { BaseSequencer } from "vitest/node";

/** A mutant's run ends at the first failure, so the quick tests in src come before the property tests. */
class ByPath extends BaseSequencer {
  /** @override @param {import("vitest/node").TestSpecification[]} files */
  async sort(files) {
    return files.toSorted((left, right) => left.moduleId.localeCompare(right.moduleId));
  }
}

export default defineConfig({
  test: {
    include: ["src/kernel/**/*.test.ts", "tests/framework/properties/{scheduling,service-life}.test.ts"],
    sequence: { sequencer: ByPath },
    // Stryker has its own limit, and a test that failed for being slow would count as a kill.
    testTimeout: 0,
  },
});
