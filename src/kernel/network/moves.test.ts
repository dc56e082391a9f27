import fc from "fast-check";
import { expect, test } from "vitest";
import { withoutPreloads, withPreloads } from "./moves.js";

const FOLDER = "/state/moved-listeners-0x711os1je6";

test("the preloads go in front of the project's own", () => {
  const own = { NODE_OPTIONS: "--import tsx", PYTHONPATH: "src", RUBYOPT: "-W0", PATH: "/bin" };
  expect(withPreloads(own, FOLDER, "npm start")).toEqual({
    NODE_OPTIONS: `--require "${FOLDER}/preload.cjs" --import tsx`,
    PYTHONPATH: `${FOLDER}:src`,
    RUBYOPT: `-r${FOLDER}/nixfied_moved_listeners.rb -W0`,
    PATH: "/bin",
  });
});

test("only a command that sets such a variable gets the launchers", () => {
  expect(withPreloads({ PATH: "/bin" }, FOLDER, "PYTHONPATH=. python app.py").PATH).toBe(`${FOLDER}/bin:/bin`);
  expect(withPreloads({ PATH: "/bin" }, FOLDER, "MY_PYTHONPATH=. python app.py").PATH).toBe("/bin");
});

test("Ruby is never given a file that it cannot find", () => {
  expect(withPreloads({}, `/a b${FOLDER}`, "")).toMatchObject({
    RUBYOPT: "-rnixfied_moved_listeners.rb",
    RUBYLIB: `/a b${FOLDER}`,
  });
  expect(Object.keys(withPreloads({}, `/a b:c${FOLDER}`, ""))).toEqual(["NODE_OPTIONS"]);
});

test("a run inside a run gets the project's own values back, whatever the folder", () => {
  const text = fc.string({ unit: fc.constantFrom(...`ab /:"\\'-$`), minLength: 1 });
  const names = fc.constantFrom("NODE_OPTIONS", "PYTHONPATH", "RUBYOPT", "RUBYLIB", "PATH", "OTHER");
  fc.assert(
    fc.property(fc.dictionary(names, text), text, fc.constantFrom("", "RUBYOPT=x"), (own, above, command) => {
      expect(withoutPreloads(withPreloads(own, `/${above}${FOLDER}`, command))).toEqual({ ...own });
    }),
    { seed: 28, numRuns: 500 },
  );
});
