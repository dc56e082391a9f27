import { execFileSync, spawnSync } from "node:child_process";
import { join, relative } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { repositoryOf } from "../../../tests/framework/install-fixture.js";
import { CONDA_DIR } from "../../../scripts/test/conda-servers.mjs";
import { namesIn } from "../../host/files.js";
import { Repository } from "../files/repository.js";
import { textsIn } from "../files/values.js";
import { readCompose } from "./compose-file.js";

const downloaded = namesIn(CONDA_DIR).find((name) => name.startsWith("docker-compose-"));
const COMPOSE = downloaded ? join(CONDA_DIR, downloaded, "ready/bin/docker-compose") : "docker-compose";
const hasCompose = /--format/.test(spawnSync(COMPOSE, ["config", "--help"], { encoding: "utf8" }).stdout ?? "");

const name = fc.constantFrom("A", "B", "C", "PORT");
const reference = fc
  .tuple(fc.constantFrom("$_", "${_}", "${_:-d}", "${_-d}", "${_:+p}", "${_+p}", "${_:-${B}}", "$$_"), name)
  .map(([form, one]) => form.replace("_", one));
const text = (...parts: string[]) =>
  fc
    .array(fc.oneof(reference, fc.constantFrom("x", "é", "1", "-", "a b", "#", "=", ...parts)), { maxLength: 3 })
    .map((all) => all.join(""));
const envValue = fc.oneof(
  text(" #c", "\\n", "a'", " "),
  text("\\n", '\\"', "\\$A", "\n", "'", "\\\\").map((value) => `"${value}"`),
  text("\\n", '"', "\\'").map((value) => `'${value}' # c`),
);
const envFile = fc
  .array(
    fc.tuple(
      fc.constantFrom("", "export ", "  "),
      fc.constantFrom("A", "B", "C"),
      fc.constantFrom("=", " = ", ": "),
      envValue,
    ),
    { maxLength: 4 },
  )
  .map((lines) => lines.map((parts) => parts.join("")).join("\n# note\n"));
const quoted = (value: fc.Arbitrary<string>) => value.map((one) => JSON.stringify(one));
const list = (item: fc.Arbitrary<string>) =>
  fc.uniqueArray(item, { minLength: 1, maxLength: 2 }).map((items) => `[${items.join(", ")}]`);
const tagged = (value: fc.Arbitrary<string>) =>
  fc.tuple(fc.constantFrom("", "", "", "!override ", "!reset "), value).map((parts) => parts.join(""));
const keys = (tag: typeof tagged) =>
  fc.record(
    {
      environment: tag(
        fc.oneof(
          fc
            .uniqueArray(fc.tuple(name, text()), { selector: ([key]) => key })
            .map((pairs) => JSON.stringify(pairs.map((pair) => pair.join("=")))),
          fc.dictionary(name, fc.oneof(quoted(text()), fc.constantFrom("010", "1.50", "true", "1_000", "null"))).map(
            (all) =>
              `{ ${Object.entries(all)
                .map((pair) => pair.join(": "))
                .join(", ")} }`,
          ),
        ),
      ),
      env_file: tag(fc.constantFrom("more.env", "[.env, more.env]", "[{ path: gone.env, required: false }]")),
      ports: tag(
        list(
          fc.constantFrom(
            '"${PORT:-5000}:80"',
            '"127.0.0.1:6000-6001:90-91"',
            "70",
            '"1:2/udp"',
            "{ target: 81, published: '7000' }",
          ),
        ),
      ),
      command: fc.oneof(list(quoted(text())), fc.constantFrom('a \'b c\' "d\\"e" f\\ g', "a; b", "sh -c 'x $$A'")),
      volumes: tag(fc.constantFrom("['./a:/a:ro']", "['../b:/a', '/c']", "[{ type: bind, source: ./d, target: /d }]")),
    },
    { requiredKeys: [] },
  );
const plain = keys((value) => value);
const serviceText = (all: object) =>
  Object.entries(all)
    .map(([key, value]) => `\n    ${key}: ${value}`)
    .join("");

const project = fc
  .record({
    dotenv: envFile,
    more: envFile,
    inner: envFile,
    base: plain,
    web: plain,
    twin: plain,
    included: plain,
    override: keys(tagged),
  })
  .map(({ dotenv, more, inner, base, web, twin, included, override }) => ({
    ".env": `BASE=5544\nPORT=\${BASE}\n${dotenv}`,
    "more.env": more,
    "sub/.env": inner,
    "sub/more.env": inner,
    "sub/base.yml": `services:\n  base:${serviceText({ image: "base", ...base })}`,
    "sub/part.yml": `services:\n  part:${serviceText({ image: "part", ...included })}`,
    "compose.yml": `include: [sub/part.yml]\nservices:\n  web:${serviceText({ extends: "{ file: sub/base.yml, service: base }", ...web })}\n  twin:${serviceText({ extends: "web", ...twin })}`,
    "compose.override.yml": `services:\n  twin:${serviceText({ image: "twin", ...override })}`,
  }));

const sorted = (items: string[]) => [...new Set(items)].sort();

function byCompose(root: string) {
  const printed = execFileSync(COMPOSE, ["-p", "x", "config", "--format", "json"], {
    cwd: root,
    env: { PATH: process.env.PATH },
    encoding: "utf8",
    stdio: "pipe",
  });
  // Compose prints a file that it could read again, so each dollar sign is doubled.
  const { services } = JSON.parse(printed.replaceAll("$$", "$"));
  return Object.keys(services)
    .sort()
    .map((key) => {
      const { image, command, environment = {}, ports = [], volumes = [] } = services[key];
      return {
        image,
        command: command ?? [],
        environment: Object.fromEntries(Object.entries(environment).filter(([, value]) => value !== null)),
        ports: sorted(
          ports.flatMap((port: Record<string, string>) =>
            port.protocol === "udp" ? [] : `${port.published}:${port.target}`,
          ),
        ),
        mounts: sorted(
          volumes.map(({ source, target }: Record<string, string>) => `${source && relative(root, source)}:${target}`),
        ),
      };
    });
}

function byUs(root: string) {
  const containers = readCompose(new Repository(root), { files: ["compose.yml", "compose.override.yml"] });
  return containers
    .toSorted((left, right) => (left.name < right.name ? -1 : 1))
    .map(({ image, command = [], environment, ports, mounts }) => ({
      image,
      command,
      environment: textsIn(environment),
      ports: sorted(ports.map(({ published, target }) => `${published}:${target}`)),
      mounts: sorted(mounts.map(({ path, target }) => `${path}:${target}`)),
    }));
}

test.skipIf(!hasCompose)(
  "generated compose projects mean what Compose says that they mean",
  { timeout: 300_000 },
  () => {
    const property = fc.property(project, (files) => {
      const root = repositoryOf(files);
      expect(byUs(root)).toEqual(byCompose(root));
    });
    fc.assert(property, { seed: 7, endOnFailure: true, numRuns: 40 });
  },
);
