import { fileURLToPath } from "node:url";
import js from "@eslint/js";
import globals from "globals";
import tseslint from "typescript-eslint";
import { noImportCircles } from "./scripts/lint/no-import-circles.mjs";

/** What each folder of `src` may import besides itself; `docs/ARCHITECTURE.md` shows the same table. */
const layers = {
  model: [],
  presets: ["model"],
  compiler: ["model", "presets"],
  kernel: ["model"],
  host: [],
  runtime: ["model", "kernel", "host", "presets"],
  report: ["model", "kernel"],
  install: ["model", "presets", "kernel", "host", "runtime"],
  api: ["model", "presets", "compiler", "kernel", "host", "runtime"],
  cli: ["model", "compiler", "kernel", "host", "api", "report", "install", "verify", "mcp", "ui"],
  mcp: ["model", "kernel", "host", "api", "report"],
  ui: ["model", "kernel", "host", "api", "report"],
  bin: ["model", "kernel", "compiler", "host", "runtime", "api", "cli"],
  verify: ["model", "kernel", "host", "runtime"],
  harness: ["model", "presets", "kernel", "host", "api", "report"],
};

/** The API is told everything by its caller, and hands out use cases rather than the runtime's own functions. */
const API_RULES = [
  {
    selector:
      "Identifier[name=/^(process|console)$/]:matches(MemberExpression > .object):not([parent.property.name=/^(pid|start)$/])",
    message:
      "The API takes its folder and variables from its arguments, and leaves the process and its terminal alone.",
  },
  {
    selector: ":matches(ExportNamedDeclaration, ExportAllDeclaration)[source.value=/\\x2fruntime\\x2f/]",
    message: "Do not pass the runtime on. Write a use case.",
  },
];

const FRONT_END_RULES = [
  {
    selector: "MemberExpression[property.name=/^open(Project|ProjectIfAny|PlacedProject|Checkout|Workspace)$/]",
    message: "This returns an object of the runtime. Call a use case in src/api instead.",
  },
];

const OWN_RULES = {
  api: API_RULES,
  cli: FRONT_END_RULES,
  harness: FRONT_END_RULES,
  mcp: FRONT_END_RULES,
  ui: FRONT_END_RULES,
};

/** The name of the system may be part of another name, such as that of an npm package. No code may branch on it. */
const SYSTEM_RULES = [
  "MemberExpression[object.name=/^(process|os)$/][property.name='platform']:not(TemplateLiteral > *, ArrayExpression > *)",
  "VariableDeclarator[init.name='process'] Property[key.name='platform']",
  "ImportDeclaration[source.value=/^node:(os|process)$/] ImportSpecifier[imported.name=/^(platform|type)$/]",
].map((selector) => ({ selector, message: "What differs between systems belongs behind src/host/system/system.ts." }));

function layerRule(layer, allowed) {
  const forbidden = Object.keys(layers).filter((other) => other !== layer && !allowed.includes(other));
  const regex = `^(\\.\\.\\x2f)+(${forbidden.join("|")})\\x2f`;
  const message = `src/${layer} may import only: ${allowed.join(", ") || "itself"}.`;
  const patterns = [{ regex, message }];
  if (layer === "kernel") {
    patterns.push({ regex: "^[^.]", message: "The kernel is pure: no Node module and no package." });
    patterns.push({ regex: "/model/(schema|state-hash|text)", message: "The kernel reads compiled assets only." });
  }
  const syntax = [
    { selector: `ImportExpression[source.value=/${regex}/]`, message },
    { selector: `TSImportType Literal[value=/${regex}/]`, message },
    ...(OWN_RULES[layer] ?? []),
    ...SYSTEM_RULES,
  ];
  return {
    files: [`src/${layer}/**/*.ts`],
    ignores: ["**/*.test.ts"],
    rules: {
      "@typescript-eslint/no-restricted-imports": ["error", { patterns }],
      "no-restricted-syntax": ["error", ...syntax],
      ...(layer === "kernel" && { "no-restricted-globals": ["error", "process", "Date", "setTimeout", "console"] }),
    },
  };
}

export default tseslint.config(
  { ignores: ["dist", "coverage", "reports", "result", "**/node_modules"] },
  js.configs.recommended,
  tseslint.configs.recommended,
  { languageOptions: { globals: globals.node }, rules: { eqeqeq: "error", "no-control-regex": "off" } },
  {
    files: ["{src,steps,bench,scripts}/**/*.ts"],
    ignores: ["**/*.test.ts"],
    rules: { "@typescript-eslint/explicit-function-return-type": ["error", { allowExpressions: true }] },
  },
  {
    files: ["{src,steps}/**/*.ts"],
    ignores: ["**/*.test.ts"],
    plugins: {
      local: {
        rules: { "no-import-circles": noImportCircles(fileURLToPath(new URL(".", import.meta.url)), ["src", "steps"]) },
      },
    },
    rules: { "local/no-import-circles": "error" },
  },
  { files: ["libexec/ui/*.js"], languageOptions: { globals: globals.browser } },
  { files: ["**/*.cjs"], rules: { "@typescript-eslint/no-require-imports": "off" } },
  {
    files: ["tests/**/*.ts"],
    ignores: ["**/*.test.ts"],
    rules: {
      "no-restricted-imports": [
        "error",
        {
          name: "vitest",
          importNames: ["beforeAll", "afterAll", "beforeEach", "afterEach"],
          message: "A helper loads once a worker, so its hooks would serve one test file only. Use onTestFinished.",
        },
      ],
    },
  },
  Object.entries(layers).map(([layer, allowed]) => layerRule(layer, allowed)),
);
