import { textsIn } from "../files/values.js";
import { bodyOf } from "../recipes/recipe.js";
import { namePart } from "../steps/kinds.js";
import { plainStep } from "../steps/step.js";
import { addApplication, declaredPort, isApplication, type Application } from "./applications.js";
import type { Project } from "./project.js";
import type { RecipeTask } from "./recipe-tasks.js";
import type { DraftTask } from "./task-list.js";

const TEST_FILE =
  /^(tests?|__tests__|spec|e2e|cypress|integration)\/|[._-]e2e[.-]|^[^/]*(test|spec|e2e|smoke|(cypress|playwright)\.config)[^/]*$/;
const SENDS_REQUESTS =
  /\b(fetch|request|requests|axios|got|httpx|curl|urlopen|visit|goto|baseUrl|baseURL|https?\.[Gg]et)\b/;
const FAKES_THE_NETWORK = /\b(nock|msw|fetch-mock|respx|webmock)\b/i;
const END_TO_END = namePart("e2e|integration|acceptance|smoke|api|cypress|playwright");
const STARTS_IT_ITSELF = /\.listen\(|\bwebServer\b|httptest\.|\bspawn\(/;
const URL_PORT = /\bhttps?:\/\/([\w.-]+):(?:(\d{2,5})|\$\{[^}]*?\b(\w*PORT)\b(?:[^}]*?(\d{4,5}))?)/g;

interface Dial {
  file: string;
  host: string;
  port: number;
}

/** The HTTP addresses that the tests connect to, written in a test file or in a variable such as `BASE_URL`. */
function dialsOf(project: Project): Dial[] {
  const tests = [...project.sources()].filter(([file, text]) => TEST_FILE.test(file) && !FAKES_THE_NETWORK.test(text));
  if (!tests.some(([, text]) => SENDS_REQUESTS.test(text))) return [];
  const ofContainers = project.containers.flatMap(({ role, environment }) => (role === "job" ? [...environment] : []));
  const variables = textsIn(new Map([...(project.dotenv?.values ?? []), ...ofContainers]));
  const folders = new Set(
    tests.flatMap(([file, text]) => (STARTS_IT_ITSELF.test(text) ? file.replace(/[^/]*$/, "") : [])),
  );
  return tests.flatMap(([file, text]) => {
    const isServedByTests = [...folders].some((folder) => file.startsWith(folder));
    const named = Object.keys(variables).filter(
      (name) => /^(TEST_|E2E_)?(APP|API|BASE|SERVER|BACKEND)_URL$/.test(name) && text.includes(name),
    );
    const all = isServedByTests ? "" : [text, ...named.map((name) => variables[name])].join("\n");
    return Array.from(all.matchAll(URL_PORT), ([, host = "", digits, name = "", fallback]) => ({
      file,
      host,
      port: Number(digits ?? variables[name] ?? fallback),
    }));
  });
}

/**
 * Makes a service of the `start`, `serve` or `dev` recipe, if the project's files suggest that it listens on `port`.
 */
function startScriptAt(
  project: Project,
  port: number,
  recipeTasks: RecipeTask[],
  migrations: DraftTask[],
): Application | undefined {
  const named = (name: string): RecipeTask | undefined => recipeTasks.find(({ recipe }) => recipe.name === name);
  // If CI's jobs say what `ci` runs, these tests are run by hand, against the application as `up` starts it.
  const start =
    (project.jobs.length > 0 ? named("dev") : undefined) ?? named("start") ?? named("serve") ?? named("dev");
  const listens = ([file, text]: [string, string]): boolean =>
    !TEST_FILE.test(file) && /listen|serve/i.test(text) && text.includes(String(port));
  const body = start === undefined ? "" : bodyOf(start.recipe);
  const isItsPort =
    declaredPort(project, new Map()) === port ||
    body.includes(String(port)) ||
    (port === 3000 && /\b(next|nuxt)\b/.test(body));
  if (start === undefined || !(isItsPort || [...project.sources()].some(listens))) return undefined;
  const build = start.recipe.name === "start" && named("build")?.canRunUnchanged ? named("build")?.task : undefined;
  const step = plainStep(start.recipe.call);
  const after = [...(build ? [build] : []), ...migrations];
  return addApplication(project, {
    name: "app",
    file: start.recipe.file,
    step,
    port: { published: port, target: port },
    after,
  });
}

/**
 * Finds the application that the tests connect to but do not start, and makes their tasks require it as a service.
 * Returns those tasks.
 */
export function requireDialledApplication(
  project: Project,
  recipeTasks: RecipeTask[],
  migrations: DraftTask[],
): RecipeTask[] {
  const { services, repository } = project;
  const tests = recipeTasks.filter(
    ({ task, recipe }) => task.isTest && !/start-server|concurrently|wait-on/.test(bodyOf(recipe)),
  );
  const isAt = ({ endpoints }: { endpoints: Application["endpoints"] }, port: number): boolean =>
    endpoints.some(({ usual, inside }) => inside === port || usual.includes(port));
  for (const { file, host, port } of tests.length === 0 ? [] : dialsOf(project)) {
    const isLocal = /^(localhost|127\.0\.0\.1)$/.test(host);
    const applications = services.filter(isApplication).filter(({ isEnabled }) => isEnabled);
    const known = applications.find((one) => (isLocal ? isAt(one, port) : one.aliases.includes(host)));
    if (!(port > 0) || (known === undefined && (!isLocal || services.some((one) => isAt(one, port))))) continue;
    const endToEnd = tests.filter(({ recipe }) => END_TO_END.test(recipe.name));
    const tool = /cypress|playwright/.exec(file)?.[0];
    const applicationTests = tool
      ? tests.filter(({ recipe }) => bodyOf(recipe).includes(tool))
      : endToEnd.length > 0
        ? endToEnd
        : tests;
    if (applicationTests.length === 0) continue;
    const application = known ?? startScriptAt(project, port, recipeTasks, migrations);
    if (application === undefined) continue;
    if (application.after.length === 0) application.after = migrations;

    for (const { task } of applicationTests) task.services.push(application);
    repository.notes.guess(
      `the tests need the service ${application.name} up, because ${file} dials port ${port}`,
      application,
    );
    return applicationTests;
  }
  return [];
}
