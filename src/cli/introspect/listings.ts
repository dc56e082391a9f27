import { usageError } from "../../model/errors.js";
import { REFERENCE_FILES, type IntrospectionBundle } from "../../model/reference.js";
import { hashCanonicalText } from "../../model/state-hash.js";
import { alignColumns } from "../../report/text.js";
import type { Invocation } from "../invocation.js";
import { ARTIFACTS, openArtifacts } from "./artifacts.js";
import { unknownChoice } from "./choices.js";

const EXCLUDED = "(excluded from the graph)";

const TABLES = {
  tasks: ({ tasks }: IntrospectionBundle): string[][] => [
    ["task", "needs", "services", "summary"],
    ...tasks.map((task) => [task.id, task.needs.join(), task.services.join(), task.excluded ? EXCLUDED : task.summary]),
  ],
  workflows: ({ workflows }: IntrospectionBundle): string[][] => [
    ["workflow", "units", "order", "services", "summary"],
    ...workflows.map(({ id, units, parallel, services, summary }) => [
      id,
      String(units.length),
      parallel ? "parallel" : "serial",
      services.join(),
      summary,
    ]),
  ],
  services: ({ services }: IntrospectionBundle): string[][] => [
    ["service", "needs", "port keys", "sources", "summary"],
    ...services.map(({ name, needs, ports, sources, excluded, enabled, summary }) => [
      name,
      ...[needs, Object.values(ports), Object.keys(sources)].map((names) => names.join()),
      excluded ? EXCLUDED : `${enabled ? "" : "(disabled) "}${summary}`,
    ]),
  ],
};

export const listing =
  (kind: keyof typeof TABLES) =>
  async (invocation: Invocation): Promise<void> => {
    const bundle = JSON.parse((await openArtifacts(invocation))(REFERENCE_FILES.introspection)) as IntrospectionBundle;
    invocation.report({ version: 1, [kind]: bundle[kind] }, () =>
      bundle[kind].length === 0 ? [`INFO: no ${kind} are declared`] : alignColumns(TABLES[kind](bundle)),
    );
  };

export async function artifacts(invocation: Invocation, [name]: string[]): Promise<void> {
  if (name !== undefined && !ARTIFACTS.includes(name)) throw usageError(...unknownChoice("artifact", name, ARTIFACTS));
  const read = await openArtifacts(invocation);
  if (name === undefined) {
    const files = ARTIFACTS.map((file) => ({ name: file, sha256: hashCanonicalText(read(file)) }));
    invocation.report({ version: 1, artifacts: files }, () => files.map((file) => `${file.sha256}  ${file.name}`));
  } else if (invocation.json && !name.endsWith(".json")) invocation.terminal.json({ name, text: read(name) });
  else await invocation.terminal.stdout.write(read(name));
}
