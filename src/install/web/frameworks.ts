import { join } from "node:path";
import type { Repository } from "../files/repository.js";

/** A fact holds for a project that has `file`, with a text that matches `when`. */
export interface Sign {
  file: string;
  when?: RegExp;
}

/** What is known of a web framework's server for development. */
export interface Framework {
  name: string;
  /** Matches the command that starts the server, from the name of its program on. */
  serves: RegExp;
  /** The port on which it listens by default. */
  port: number;
  /** The arguments that make it listen on the slot's port. Without any, it reads the variable PORT. */
  portArguments?: string;
  /** The variable from which it takes its port, if that is not PORT. */
  portVariable?: string;
  /** For a command that may run any program: the files of its code, one of which must listen. */
  code?: { files: RegExp; listens: RegExp };
  /** True if `--port` may be given twice, and the last one counts. */
  takesLastPort?: boolean;
  /** The files in which a project may choose another port, and a pattern whose first group is that port. */
  configured?: { files: RegExp; port: RegExp; isFixed?: boolean };
  /** A dependency with which it runs Vite in middleware mode. */
  embedsVite?: string;
  /** The command for a project that has no script for it. */
  start?: Sign & { command: string };
  /** The command that brings its database up to date. */
  migration?: Sign & { command: string };
  /** The path of its check of health. */
  health?: Sign & { path: string };
}

const VITE = {
  port: 5173,
  portArguments: '--port "$PORT" --strictPort',
  takesLastPort: true,
  configured: {
    files: /^vite\.config\.[cm]?[jt]s$/,
    port: /\bserver\s*:\s*\{(?:[^{}]|\{[^{}]*\})*?\bport\s*:\s*(\d+)/,
  },
};
const PORT_FLAG = '--port "$PORT"';
const GO: Framework = {
  name: "Go",
  serves: /^(go run |air( |$))/,
  port: 8080,
  code: {
    files: /\.go$/,
    listens: /\b(ListenAndServe(TLS)?|(gin|echo|fiber)\.(New|Default)|[hH]ttp\w*\.Serve|http\.Server)[({]/,
  },
};
const SPRING: Framework = {
  name: "Spring Boot",
  serves: /^(mvnw? .*spring-boot:run|gradlew? .*bootRun)/,
  port: 8080,
  portVariable: "SERVER_PORT",
};
const FLASK: Framework = {
  name: "Flask",
  serves: /^(python[\d.]* -m )?flask (.* )?run( |$)/,
  port: 5000,
  portArguments: PORT_FLAG,
};
const UVICORN: Framework = {
  name: "Uvicorn",
  serves: /^(python[\d.]* -m )?uvicorn /,
  port: 8000,
  portArguments: PORT_FLAG,
};
const FLASK_MIGRATION = { command: "python3 -m flask db upgrade", file: "migrations/alembic.ini" };

export const FRAMEWORKS: Framework[] = [
  // SvelteKit, too, is started as `vite dev`.
  { name: "Vite", serves: /^vite( (?!build|preview|optimize)|$)(?!.* build( |$))/, ...VITE },
  { name: "React Router", serves: /^(react-router dev|remix vite:dev)( |$)/, ...VITE },
  { name: "Next.js", serves: /^next($| dev| -)/, port: 3000, takesLastPort: true },
  {
    name: "Nuxt",
    serves: /^nux[ti]($| dev| -)/,
    port: 3000,
    configured: { files: /^nuxt\.config\.[cm]?[jt]s$/, port: /\bdevServer\s*:\s*\{[^{}]*\bport\s*:\s*(\d+)/ },
  },
  {
    name: "Astro",
    serves: /^astro dev( |$)/,
    port: 4321,
    portArguments: PORT_FLAG,
    configured: { ...VITE.configured, files: /^astro\.config\.[cm]?[jt]s$/ },
  },
  { name: "Angular", serves: /^ng serve( |$)/, port: 4200, portArguments: PORT_FLAG },
  { name: "Create React App", serves: /^react-scripts start( |$)/, port: 3000 },
  {
    name: "AdonisJS",
    serves: /^node (\S+ )*ace(\.js)? serve( |$)/,
    port: 3333,
    embedsVite: "@adonisjs/vite",
    migration: { command: "node ace migration:run", file: "package.json", when: /"@adonisjs\/lucid"/ },
  },
  {
    name: "Django",
    serves: /^(python[\d.]* (\S*\/)?)?manage\.py runserver/,
    port: 8000,
    portArguments: '"127.0.0.1:$PORT"',
    start: {
      command: "python3 manage.py runserver",
      file: "manage.py",
      // A reusable package has such a file only for its tests. Flask's may have the same name.
      when: /^(?![^]*(DJANGO_SETTINGS_MODULE["'], *["'](tests?|example)\b|flask))/i,
    },
    migration: { command: "python3 manage.py migrate --noinput", file: "manage.py" },
  },
  {
    name: "Rails",
    serves: /^rails s(erver)?( |$)/,
    port: 3000,
    portArguments: PORT_FLAG,
    start: { command: "bin/rails server", file: "config/application.rb" },
    migration: { command: "bin/rails db:prepare", file: "config/database.yml" },
    health: { path: "/up", file: "config/routes.rb", when: /^\s*get ["']\/?up["'].*rails\/health#show/m },
  },
  {
    name: "Phoenix",
    serves: /^(iex -S )?mix phx\.server/,
    port: 4000,
    configured: { files: /^config\/dev\.exs$/, port: /^\s*http:\s*\[[^\]]*\bport:\s*(\d+)/m, isFixed: true },
    start: { command: "mix phx.server", file: "mix.exs", when: /^(?![^]*\bdefp? package\b)[^]*\{:phoenix,/ },
    migration: { command: "mix ecto.create && mix ecto.migrate", file: "mix.exs", when: /:(ecto_sql|phoenix_ecto)\b/ },
  },
  {
    name: "Laravel",
    serves: /^php[\d.]* artisan serve( |$)/,
    port: 8000,
    portArguments: PORT_FLAG,
    // Without `--no-reload`, it hides the slot's variables from the server, so that `.env` wins.
    start: { command: "php artisan serve --no-reload", file: "artisan" },
    // Without `--force`, it asks before it creates a missing SQLite file.
    migration: { command: "php artisan migrate --force", file: "artisan" },
    health: { path: "/up", file: "bootstrap/app.php", when: /^\s*health: ["']\/up["']/m },
  },
  { name: "FastAPI", serves: /^fastapi dev( |$)/, port: 8000, portArguments: PORT_FLAG },
  // A framework has a row for each place where a project may have its entry point. The first that fits counts.
  ...["main", "app/main", "src/main"].map((module) => ({
    ...UVICORN,
    start: {
      command: `python3 -m uvicorn ${module.replace("/", ".")}:app --reload`,
      file: `${module}.py`,
      when: /^app(: \w+)? = (FastAPI|Starlette)\(/m,
    },
    migration: { command: "python3 -m alembic upgrade head", file: "alembic.ini" },
  })),
  ...[".flaskenv", "app.py", "wsgi.py"].map((file) => ({
    ...FLASK,
    start: { command: "python3 -m flask run --debug", file, when: /^FLASK_APP=|^from flask import .*\bFlask\b/m },
    migration: FLASK_MIGRATION,
  })),
  ...[".", "./cmd", ...["server", "app", "api", "web"].map((name) => `./cmd/${name}`)].map((folder) => ({
    ...GO,
    start: { command: `go run ${folder}`, file: join(folder, "main.go"), when: /^package main\b/m },
  })),
  { ...SPRING, start: { command: "./mvnw spring-boot:run", file: "pom.xml", when: /spring-boot-starter-web/ } },
  ...["build.gradle", "build.gradle.kts"].map((file) => ({
    ...SPRING,
    start: { command: "./gradlew bootRun", file, when: /spring-boot-starter-web/ },
  })),
  {
    name: "Python",
    serves: /^python[\d.]* (-\w )*(?!\S*(manage|setup)\.py)[\w./]+( |$)/,
    port: 8000,
    code: { files: /\.py$/, listens: /\b(serve_forever|(app|uvicorn)\.run|run_app|make_server)\(/ },
  },
];

export function frameworkOf([program = "", ...args]: string[]): Framework | undefined {
  const line = [program.replace(/^.*\//, ""), ...args].join(" ");
  // A wrapper that is not known may stand before a command such as `next dev`.
  const tail = /(?<=^(?!echo|printf)\S+ .*)\b\w+ dev( -.*)?$/.exec(line)?.[0] ?? "";
  return FRAMEWORKS.find(({ serves }) => serves.test(line)) ?? FRAMEWORKS.find(({ serves }) => serves.test(tail));
}

export const shows = (repository: Repository, folder: string, { file, when }: Sign): boolean =>
  repository.has(join(folder, file)) && (when?.test(repository.peek(join(folder, file))) ?? true);
