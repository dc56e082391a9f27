import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { hasNix, OfflineNix } from "../../../scripts/nix/offline.mjs";
import { fromCanonicalNix } from "../../../src/compiler/nix/read-canonical.js";
import { fillDefaults } from "../../../src/compiler/passes/defaults.js";
import { applyGraphExclusion } from "../../../src/compiler/passes/exclude.js";
import { toCanonicalNix } from "../../../src/model/canonical.js";
import { declarationSchema } from "../../../src/model/schema.js";
import { hashCanonicalText } from "../../../src/model/state-hash.js";
import { randomDeclaration } from "./random-declaration.js";

const SEED = Number(process.env.SEED ?? 1);
const COUNT = Number(process.env.DECLARATIONS ?? 300);

/** Random declarations seldom have a long chain of needs, or a preset beside the service that it needs by default. */
const DEEP_EXCLUSION = {
  project: { id: "deep" },
  graph: { excludedServices: ["mail", "reth"] },
  services: {
    mail: { command: "true" },
    reth: {},
    helios: {},
    light: { preset: "helios" },
    alone: { preset: "helios", needs: [] },
    api: { command: "true", needs: ["alone", "helios"] },
    edge: { command: "true", needs: ["api"] },
  },
  tasks: { "task.browse": { command: "true", requirements: { services: ["alone", "edge"] } } },
};

function modelOf(raw) {
  const { declaration, excluded } = applyGraphExclusion(raw);
  return fillDefaults(declarationSchema.parse(declaration), excluded).model;
}

/** As an editor might save it: a byte-order mark, CRLF, `$schema`, comments and trailing commas. */
function untidyJson(declaration) {
  const tidy = JSON.stringify({ $schema: "x", ...declaration }, null, 1);
  const commented = tidy.replace(/\n *([\]}])/g, ', /* "}, // */\n$1').replaceAll(",\n", ', // a "quote, /* \\\n');
  return `\uFEFF${commented.replaceAll("\n", "\r\n")}`;
}

describe.skipIf(!hasNix)("Nix and TypeScript", { timeout: 600_000 }, () => {
  const declarations = [DEEP_EXCLUSION, ...fc.sample(randomDeclaration, { seed: SEED, numRuns: COUNT })];
  const models = declarations.map(modelOf);
  let nix: OfflineNix;
  let folder: string;
  beforeAll(() => {
    nix = new OfflineNix();
    folder = mkdtempSync(join(tmpdir(), "nixfied-parity-"));
  });
  afterAll(() => rmSync(folder, { recursive: true }));

  /** One evaluation for all the modules: starting Nix for each would take most of the time. */
  function expectParity(extension: string, sources: string[]) {
    const files = sources.map((source, index) => {
      writeFileSync(join(folder, `${index}.${extension}`), source);
      return `./${index}.${extension}`;
    });
    writeFileSync(
      join(folder, "all.nix"),
      `map (module: let
        compiled = import ${nix.nixfied}/nixfied/compiler {
          lib = import ${nix.nixpkgs}/lib;
          pkgs = { };
          projectRoot = ./.;
          projectModules = [ module ];
        };
      in {
        inherit (compiled) canonical stateHash;
        evaluatesBack = import (builtins.toFile "model.nix" compiled.canonical) == compiled.model;
      }) [ ${files.join(" ")} ]`,
    );

    const results = JSON.parse(nix.output(["eval", "--json", "--file", join(folder, "all.nix")]));
    expect(results).toHaveLength(sources.length);
    for (const [index, result] of results.entries()) {
      const canonical = toCanonicalNix(models[index]);
      expect(fromCanonicalNix(result.canonical), sources[index]).toEqual(models[index]);
      expect(result).toEqual({ canonical, stateHash: hashCanonicalText(canonical), evaluatesBack: true });
    }
  }

  test("the random declarations reach every pass", () => {
    const count = (holds) => models.filter(holds).length;
    expect(count(({ excluded }) => excluded.services.length > 1)).toBeGreaterThan(0);
    expect(count(({ excluded }) => Object.keys(excluded.tasks).length > 0)).toBeGreaterThan(0);
    expect(count(({ services }) => Object.values(services).some(({ settings }) => settings.options))).toBeGreaterThan(
      0,
    );
  });

  test("give the same model and hash for a module", () => {
    expectParity(
      "nix",
      declarations.map((declaration) => toCanonicalNix({ nixfied: declaration })),
    );
  });

  test("give the same model and hash for a JSON file used as a module", () => {
    expectParity("json", declarations.slice(0, COUNT / 4).map(untidyJson));
  });
});
