import { dirname } from "node:path";
import type { Repository } from "../files/repository.js";
import { hatchTests } from "./hatch.js";

const PROJECT_FILES = ["pyproject.toml", "manage.py", "setup.py", "setup.cfg", "pytest.ini", "tox.ini", "Pipfile"];
/** The tools that keep a project's environment, each with a file and a text that show it. The first that fits counts. */
const RUNNERS: [file: string, text: RegExp, runner: string][] = [
  ["uv.lock", /^/, "uv run "],
  ["poetry.lock", /^/, "poetry run "],
  ["pdm.lock", /^/, "pdm run "],
  ["Pipfile", /^/, "pipenv run "],
  ["pyproject.toml", /^\[tool\.hatch\.envs\.default\b/m, "hatch run "],
  ["hatch.toml", /^\[envs\.default\b/m, "hatch run "],
];
const CONFIGURES_PYTEST_FOR_DJANGO = /pytest[-_]django|^\s*DJANGO_SETTINGS_MODULE\s*=|--ds[ =]/m;

/** The words that run a command in the environment of a folder's Python project, such as `uv run `. */
export const pythonRunnerIn = (repository: Repository, folder: string): string =>
  RUNNERS.find(
    ([file, text]) => repository.has(`${folder}/${file}`) && text.test(repository.peek(`${folder}/${file}`)),
  )?.[2] ?? "";

/** Django's own runner makes the test database and loads the settings, which pytest does only with a plugin. */
function ofDjango(repository: Repository, runner: string): [string, string] | undefined {
  const find = (pattern: RegExp): string | undefined => repository.files.find((file) => pattern.test(file));
  const script = find(/^(tests\/)?run_?tests\.py$/);
  if (script !== undefined && /django/i.test(repository.peek(script))) return [script, `${runner}python3 ${script}`];
  const manage = find(/^(?!examples?\/|demo|docs\/)([\w-]+\/)?manage\.py$/);
  if (manage !== undefined && !/flask/i.test(repository.peek(manage))) {
    const folder = dirname(manage);
    const own = pythonRunnerIn(repository, folder) || runner;
    return [manage, `${folder === "." ? "" : `cd ${folder} && `}${own}python3 manage.py test`];
  }
  const settings = find(/^(\w+\/)?tests?\/(test_)?settings\.py$/);
  if (settings === undefined || !repository.peek(settings).includes("INSTALLED_APPS")) return undefined;
  return [settings, `${runner}python3 -m django test --settings=${settings.slice(0, -3).replaceAll("/", ".")}`];
}

/** Returns the file that shows a Python project, and the command that runs its tests. */
export function pythonTests(repository: Repository): [file: string, command: string] | undefined {
  const lists = repository.files.filter((file) =>
    /^([\w-]+\/)?(requirements.*\.txt|pyproject\.toml|pytest\.ini)$/.test(file),
  );
  const files = [
    ...PROJECT_FILES.filter((file) => repository.has(file)),
    ...lists.filter((file) => file.startsWith("requirements")),
  ];
  const text = [...files, ...lists].map((file) => repository.peek(file).replaceAll("\r", "")).join("\n");
  const runner = pythonRunnerIn(repository, ".");
  const hatch = hatchTests(repository);
  if (hatch !== undefined) return ["pyproject.toml", hatch];
  const django =
    CONFIGURES_PYTEST_FOR_DJANGO.test(text) && text.includes("pytest") ? undefined : ofDjango(repository, runner);
  if (django !== undefined || files[0] === undefined) return django;
  // tox's other environments are for other versions of Python, and `py` is for the one that is here.
  const hasTox = /^\[testenv\][^[]*^commands\b/m.test(repository.peek("tox.ini").replace(/(?<!^)\[/gm, ""));
  if (hasTox && runner === "" && !/^\[(tool[.:])?pytest/m.test(text)) return ["tox.ini", "tox -e py"];
  const tests = repository.files.filter((file) => /(^|\/)test[^/]*\.py$/.test(file)).slice(0, 20);
  const isUnittest =
    tests.length > 0 && tests.every((file) => /^(import|from) unittest\b/m.test(repository.peek(file)));
  const folder = /^tests?(?=\/)/.exec(tests[0] ?? "")?.[0];
  const start = folder === undefined || repository.has(`${folder}/__init__.py`) ? "" : ` -s ${folder}`;
  return [
    files[0],
    runner + (!text.includes("pytest") && isUnittest ? `python3 -m unittest discover${start}` : "pytest"),
  ];
}
