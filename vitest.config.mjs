import { availableParallelism } from "node:os";
import { defineConfig } from "vitest/config";

export default defineConfig({
  // The build defines these.
  define: { NIXFIED_VERSION: '"0"', NIXFIED_BUILD: '"0"' },
  test: {
    include: ["{src,steps,scripts,tests}/**/*.test.ts"],
    // The limits only end a test that hangs. They leave room for a loaded machine that also measures coverage.
    testTimeout: 180_000,
    hookTimeout: 180_000,
    // The fault tests mostly wait, so one worker more than there are cores keeps the cores busy.
    maxWorkers: availableParallelism() + 1,
    // No test replaces a module or a global, and loading the source anew for each file would take as long as the tests.
    isolate: false,
    coverage: {
      include: ["src/**/*.ts"],
      exclude: ["**/*.d.ts"],
      reporter: ["lcovonly"],
      reportsDirectory: "coverage/vitest",
      reportOnFailure: true,
    },
  },
});
