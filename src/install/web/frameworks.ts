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
];

export function frameworkOf([program = "", ...args]: string[]): Framework | undefined {
  const line = [program.replace(/^.*\//, ""), ...args].join(" ");
  return FRAMEWORKS.find(({ serves }) => serves.test(line));
}

export const shows = (repository: Repository, folder: string, { file, when }: Sign): boolean =>
  repository.has(join(folder, file)) && (when?.test(repository.peek(join(folder, file))) ?? true);
