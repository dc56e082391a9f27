import { buildOptionReference } from "../../src/compiler/reference/options.js";
import { page } from "../../src/model/markdown.js";
import { optionBlocks } from "../../src/report/option-reference.js";

export const target = "docs/declaration.md";

const INTRODUCTION = `<!-- Written by \`npm run generate\`, from src/model/schema.ts and src/presets. -->

# The declaration

To tell Nixfied about your project's [tasks, workflows and services](glossary.md), write \`nixfied.config.ts\`, \`.mjs\` or
\`.json\`. Where none of these is, \`.mts\`, \`.cts\`, \`.js\`, \`.cjs\` and \`.jsonc\` count too. A module may import the
project's TypeScript, also through a workspace package or an alias of \`tsconfig.json\`. This page lists every option.

\`\`\`ts title="nixfied.config.ts"
import { defineProject } from "nixfied";

export default defineProject({
  project: { id: "shop" },
  services: { postgres: { settings: { database: "shop" } } },
  tasks: { "task.test": { command: "npm test", requirements: { services: ["postgres"] } } },
  workflows: { "workflow.ci.full": { units: { test: { taskId: "task.test" } } } },
});
\`\`\`

To check it without running anything, and to look up one section of this page:

\`\`\`console
$ nixfied ci --dry-run
...test...
$ nixfied docs slots
...slots.max...
\`\`\`

- Nixfied looks for the file in the working folder and then in its parents, unless \`--project\` names it. In a
  [flake](nix.md), the same keys go under \`nixfied\`.
- Unknown keys, wrong types, dangling references and cycles exit 2. All are listed at once, with file and key path.
- Numbers are integers. An option with an empty default is unset, and may be given as \`null\`.
- A preset's \`settings\` go under its service.
- \`nixfied schema\` prints the JSON Schema for editors. The reference has the
  [encodings and limits](reference.md#input-files).`;

export const generate = (): string => page([INTRODUCTION, ...optionBlocks(buildOptionReference())]);
