import { describe, expect, test } from "vitest";
import { drafted as draftOf, type Files } from "../../tests/framework/install-drafts.js";

function drafted(files: Files) {
  const { draft, model } = draftOf(files);
  const portOf = (key: string): number => model.usualPorts[key]?.[0] ?? model.ports[key]!;
  const own = Object.entries(model.services).filter(([, { command }]) => command !== null);
  /** Each of the project's own services, as its command, its usual ports and the commands that run before it. */
  const outline = own.map(([name, { command, ports, after }]) => [
    name,
    [
      command!.replace(/^set \+euo pipefail\n/, ""),
      ...Object.keys(ports)
        .toSorted()
        .map((endpoint) => `${endpoint} ${portOf(ports[endpoint]!)}`),
      ...after.map((id) => `after ${model.tasks[id]!.command.replace(/( --)? "\$@"$/, "")}`),
    ].join(" | "),
  ]);
  const said = [...draft.guessed, ...draft.warnings].join("\n");
  return { ...model, outline: Object.fromEntries(outline), said, text: JSON.stringify(draft.declaration) };
}

const dev = (script: string, more: object = {}, others: object = {}) => ({
  "package.json": { scripts: { dev: script, ...others }, ...more },
});
const listening = (port: string) => `import express from "express";\nexpress().listen(${port});`;
const SERVER = { "server.js": listening("process.env.PORT ?? 4100") };
const VITE = 'npm run dev -- --port "$PORT" --strictPort';
const ADONIS = { dependencies: { "@adonisjs/vite": "4", "@adonisjs/lucid": "21" } };
const DJANGO = 'python3 manage.py runserver "127.0.0.1:$PORT" | http 8000 | after python3 manage.py migrate --noinput';

describe("the application", () => {
  test.each<[string, Files, string]>([
    ["Vite", dev("vite"), `${VITE} | http 5173`],
    ["SvelteKit", { ...dev("vite dev"), "pnpm-lock.yaml": "" }, 'pnpm run dev --port "$PORT" --strictPort | http 5173'],
    ["Vite with a flag", dev("vite --port 3001"), `${VITE} | http 3001`],
    ["Vite, which ignores PORT", { ...dev("vite"), ".env": "PORT=4000" }, `${VITE} | http 5173`],
    [
      "Vite with two ports in its file",
      { ...dev("vite"), "vite.config.ts": "export default { server: { hmr: { port: 8099 }, port: 8080 } }" },
      `${VITE} | hmr 8099 | http 8080`,
    ],
    ["React Router", dev("react-router dev"), `${VITE} | http 5173`],
    ["Next.js", dev("next dev --turbopack"), "npm run dev | http 3000"],
    ["Next.js with a flag", dev("next dev -p 3100"), 'npm run dev -- --port "$PORT" | http 3100'],
    ["Nuxt", dev("nuxt dev"), "npm run dev | http 3000"],
    ["Nuxt with a flag", dev("nuxi dev --port 3100"), "nuxi dev --port $PORT | http 3100"],
    ["Angular", { "package.json": { scripts: { start: "ng serve" } } }, 'npm run start -- --port "$PORT" | http 4200'],
    [
      "AdonisJS",
      dev("node ace serve --hmr", ADONIS),
      "npm run dev | hmr 24678 | http 3333 | after node ace migration:run",
    ],
    ["Express", { ...dev("nodemon server.js"), ...SERVER }, "npm run dev | http 4100"],
    ["PORT in .env", { ...dev("node --watch server"), ...SERVER, ".env": "PORT=3333" }, "npm run dev | http 3333"],
    ["PORT in the script", { ...dev("PORT=4200 node server.js"), ...SERVER }, "PORT=$PORT node server.js | http 4200"],
    [
      "a server that its entry imports",
      { ...dev("tsx watch src/main.ts"), "src/main.ts": 'import "./http.js";', "src/http.ts": listening("8080") },
      "npm run dev | http 8080",
    ],
    [
      "NestJS",
      {
        "package.json": { scripts: { start: "node dist/main", "start:dev": "nest start --watch" } },
        "src/main.ts": `import "@nestjs/core"; app.listen(process.env.PORT ?? 3000)`,
      },
      "npm run start:dev | http 3000",
    ],
    [
      "Vite in middleware mode",
      { ...dev("node server.js"), "server.js": `${SERVER["server.js"]} vite({ server: { middlewareMode: true } })` },
      "npm run dev | hmr 24678 | http 4100",
    ],
    [
      "the same on a shared port",
      {
        ...dev("node server.js"),
        "server.js": `${SERVER["server.js"]} vite({ middlewareMode: true, hmr: { server } })`,
      },
      "npm run dev | http 4100",
    ],
    ["a script that starts containers", dev("docker compose up -d && next dev"), "next dev | http 3000"],
    ["Django", { "manage.py": "" }, DJANGO],
    ["Django under uv", { "manage.py": "", "uv.lock": "" }, DJANGO.replaceAll("python3", "uv run python3")],
    ["Django with a Procfile for deployment", { "manage.py": "", Procfile: "web: gunicorn shop.wsgi" }, DJANGO],
    [
      "Rails",
      { "config/application.rb": "", "config/database.yml": "" },
      'bin/rails server --port "$PORT" | http 3000 | after bin/rails db:prepare',
    ],
    [
      "Rails with a Procfile for development",
      { "config/application.rb": "", "Procfile.dev": "web: bin/rails server" },
      "bin/rails server | http 3000",
    ],
    [
      "Phoenix",
      { "mix.exs": '{:phoenix, "~> 1.7"}, {:ecto_sql, "~> 3"}', "config/dev.exs": "  http: [port: 4001]," },
      "mix phx.server | http 4001 | after mix ecto.create && mix ecto.migrate",
    ],
  ])("%s", (_, files, web) => {
    const { outline, services, tasks } = drafted(files);
    expect(outline).toEqual({ web });
    expect(services.web!.probes.ready).toHaveLength(1);
    expect(tasks["task.dev"]).toBeUndefined();
  });

  test.each<[string, Files]>([
    ["a compiler that watches", { ...dev("tsc -w"), ...SERVER, ".env": "PORT=3333" }],
    ["a bundler that watches", dev("vite build --watch")],
    ["tests that watch", dev("vitest")],
    [
      "a script that serves nothing",
      { ...dev("tsx watch job.ts", { dependencies: { express: "5" } }), "job.ts": "1", ...SERVER },
    ],
    ["a library's demonstration", dev("vite", { exports: "./dist/index.js" })],
    [
      "a library that Vite builds",
      { ...dev("vite", { private: true }), "vite.config.js": "build: { lib: { entry } }" },
    ],
    ["a library of middleware", { ...dev("node server.js", { peerDependencies: { express: "5" } }), ...SERVER }],
    ["a reusable Django package", { "manage.py": 'setdefault("DJANGO_SETTINGS_MODULE", "tests.settings")' }],
    ["an Elixir package", { "mix.exs": 'defp package do\n{:phoenix, "~> 1.7"}' }],
    ["an example", { "package.json": {}, "examples/web/package.json": { scripts: { dev: "vite" } } }],
  ])("%s is no service", (_, files) => {
    const { services, tasks, text } = drafted(files);
    expect(services).toEqual({});
    expect("task.dev" in tasks).toBe(text.includes("npm run dev"));
  });

  test("Laravel's Vite is a second service, and only the first migrates", () => {
    expect(drafted({ artisan: "", ...dev("vite") }).outline).toEqual({
      web: 'php artisan serve --no-reload --port "$PORT" | http 8000 | after php artisan migrate --force',
      vite: `${VITE} | http 5173`,
    });
  });

  test("what runs side by side gets a service each", () => {
    const scripts = { "dev:api": "node server.js", "dev:ui": "vite", "watch:css": "sass --watch a b", once: "echo hi" };
    const { outline, said } = drafted({ ...dev("run-p dev:* watch:css once", {}, scripts), ...SERVER });
    expect(outline).toEqual({
      api: "npm run dev:api | http 4100",
      web: 'npm run dev:ui -- --port "$PORT" --strictPort | http 5173',
      css: "npm run watch:css",
    });
    expect(said).toMatch(/npm run once.*not carried over/);
  });

  test("a workspace's applications get a service each, and its libraries none", () => {
    const { outline } = drafted({
      ...dev("turbo run dev"),
      "apps/shop/package.json": { scripts: { dev: "next dev" } },
      "apps/admin/package.json": { scripts: { dev: "vite" } },
      "packages/ui/package.json": { scripts: { dev: "tsc -w" } },
    });
    expect(outline).toEqual({
      shop: "cd ./apps/shop\nnpm run dev | http 3000",
      admin: `cd ./apps/admin\n${VITE} | http 5173`,
    });
  });

  test("a port that cannot be moved is named", () => {
    expect(drafted({ ...dev("node server.js"), "server.js": listening("8080") }).said).toMatch(/fixed port 8080/);
    expect(drafted({ ...dev("node server.js"), ...SERVER }).said).not.toMatch(/fixed port/);
  });

  test("the variables that choose its ports get the slot's", () => {
    const code = `${listening("process.env.APP_PORT")} vite({ middlewareMode: true, hmr: { port: process.env.HOT || 9100 } })`;
    const { services } = drafted({ ...dev("node server.js"), "server.js": code });
    expect(services.web!.env).toEqual({ APP_PORT: "${PORT}", HOT: "${WEB_HMR_PORT}" });
  });

  test("it does without a server that needs an image", () => {
    const servers = { db: { image: "postgres" }, search: { image: "acme/search", ports: ["7001:7001"] } };
    const { services, tasks } = drafted({
      ...dev("next dev", {}, { migrate: "knex migrate:latest" }),
      "compose.yaml": { services: servers },
    });
    expect(services.web).toMatchObject({ needs: ["db"], after: ["task.migrate"] });
    expect(tasks["task.migrate"]!.requirements.services).toEqual(["db"]);
  });

  test("a service that the tests use keeps its command and its addresses", () => {
    const { outline, services, said } = drafted({
      ...dev("nodemon server.js", {}, { start: "node server.js --built", test: "node --test" }),
      ...SERVER,
      ".env": "APP_URL=http://localhost:4100",
      "test/a.js": 'fetch("http://localhost:4100")',
    });
    expect(outline).toEqual({ app: "npm run start | http 4100" });
    expect(services.app!.env).toEqual({});
    expect(said).toMatch(/the tests need it as `npm run start`/);
  });
});

describe("the migration", () => {
  test.each([
    ["knex migrate:latest", "DATABASE_URL=postgres://u:p@localhost/shop", true],
    ["knex migrate:latest", "DATABASE_URL=file:./dev.db", true],
    ["knex migrate:latest", "DATABASE_URL=postgres://u:p@db.example.com/shop", false],
    ["knex migrate:latest", "DB_HOST=10.0.0.7", false],
    ["prisma migrate dev", "", false],
    ["prisma migrate reset --force", "", false],
  ])("`%s` with %s runs at each start: %s", (migrate, dotenv, runs) => {
    const { services } = drafted({ ...dev("next dev", {}, { migrate }), ".env": dotenv });
    expect(services.web!.after).toEqual(runs ? ["task.migrate"] : []);
  });

  test("another machine's database is not migrated by a Procfile's release either", () => {
    const files = {
      "manage.py": "",
      Procfile: "release: python3 manage.py migrate\nweb: gunicorn a",
      ".env": "DB_HOST=db.example.com",
    };
    expect(drafted(files).services.web!.after).toEqual([]);
  });
});

describe("addresses", () => {
  const HOST = "web_host=${WEB_PUBLIC_URL#http://}\n";

  test.each<[string, Record<string, string>, string?]>([
    ["APP_URL=http://localhost:3000", { APP_URL: "${WEB_PUBLIC_URL}" }],
    ["APP_URL=http://localhost", { APP_URL: "${WEB_PUBLIC_URL}" }],
    ["AUTH_URL=http://127.0.0.1:3000/api/auth", { AUTH_URL: "${WEB_PUBLIC_URL}/api/auth" }],
    ["NEXT_PUBLIC_API_URL=http://localhost:3000/api", { NEXT_PUBLIC_API_URL: "${WEB_PUBLIC_URL}/api" }],
    ["CORS_ORIGINS=http://localhost:3000,https://a.example", { CORS_ORIGINS: "${CORS_ORIGINS},${WEB_PUBLIC_URL}" }],
    ["DEFAULT_DOMAIN=localhost:3000", {}, 'export DEFAULT_DOMAIN="${WEB_PUBLIC_URL#http://}"\n'],
    ["COOKIE_DOMAIN=localhost", {}, `${HOST}export COOKIE_DOMAIN="\${web_host%:*}"\n`],
    [
      "ALLOWED_HOSTS='localhost 127.0.0.1'",
      { ALLOWED_HOSTS: "${ALLOWED_HOSTS}" },
      `${HOST}export ALLOWED_HOSTS="$ALLOWED_HOSTS \${web_host%:*}"\n`,
    ],
    ["API_URL=http://localhost:3000/api", {}],
    ["OAUTH_CALLBACK_URL=http://localhost:3000/back", {}],
    ["HOOK_URL=http://localhost:3000/?token=s3cret", {}],
    ["OTHER_URL=http://localhost:9999", {}],
    ["APP_URL=https://shop.example", {}],
    ["ALLOWED_HOSTS=*", {}],
    ["HOST=localhost", {}],
  ])("%s", (line, env, prelude = "") => {
    const draft = drafted({ ...dev("next dev", {}, { test: "node --test" }), ".env": line });
    expect(draft.services.web!.env).toEqual(env);
    expect(draft.services.web!.command).toBe(`${prelude}npm run dev`);
    expect(JSON.stringify([draft.env, draft.tasks])).not.toContain("PUBLIC_URL");
  });

  test("a default in the code counts, unless a file sets the variable", () => {
    const files = { "manage.py": "", "shop/settings.py": 'ROOT = os.getenv("SITE_ROOT", "http://localhost:8000")' };
    expect(drafted(files).services.web!.env).toEqual({ SITE_ROOT: "${WEB_PUBLIC_URL}" });
    expect(drafted({ ...files, ".env": "SITE_ROOT=https://shop.example" }).services.web!.env).toEqual({});
  });

  test("a list in an ignored file that Nixfied does not load is never copied", () => {
    const files = {
      ...dev("next dev"),
      ".gitignore": ".env.local",
      ".env.local": "ORIGINS=http://localhost:3000,https://s3cret",
    };
    const { text, said } = drafted(files);
    expect(text).not.toContain("s3cret");
    expect(said).toContain("ORIGINS");
  });

  test("hosts that the code lists are named, since only an edit can add to them", () => {
    const hosts = (list: string) => drafted({ "manage.py": "", "shop/settings.py": `ALLOWED_HOSTS = [${list}]` }).said;
    expect(hosts('"localhost", "127.0.0.1"')).toMatch(/shop\/settings.py.*"\.localhost"/);
    for (const list of ["", '"*"', '".localhost"']) expect(hosts(list)).not.toContain("ALLOWED_HOSTS");
  });
});

describe("setup", () => {
  test.each([
    ["package-lock.json", "npm ci"],
    ["pnpm-lock.yaml", "pnpm install --frozen-lockfile"],
    ["yarn.lock", "yarn install --frozen-lockfile"],
    ["bun.lock", "bun install --frozen-lockfile"],
    ["Gemfile.lock", "bundle install"],
    ["uv.lock", "uv sync"],
    ["composer.lock", "composer install"],
    ["mix.lock", "mix deps.get"],
  ])("%s", (lock, command) => {
    const { setup, tasks } = drafted({
      [lock]: "",
      ...(/^(npm|pnpm|yarn|bun) /.test(command) && { "package.json": {} }),
    });
    expect(setup.tasks.map((id) => tasks[id])).toMatchObject([
      { command: expect.stringContaining(command), inputs: [lock] },
    ]);
  });

  test("it copies the ignored files of variables, but not a deployment's or another checkout's", () => {
    const names = [
      ".env.local",
      ".env.production",
      "api/.env",
      "config/master.key",
      "other/.env",
      "other/.git",
      ".env.test",
    ];
    const files = Object.fromEntries(names.map((name) => [name, ""]));
    const { setup } = drafted({
      ...files,
      ".env.example": "",
      ".gitignore": ".env*\n!.env.test\n!.env.example\n*.key",
    });
    expect(setup.copy.toSorted()).toEqual([".env", ".env.local", "api/.env", "config/master.key"]);
  });
});

test("a login that the compose file leaves to unset variables is the application's", () => {
  const environment = ["POSTGRES_USER=${POSTGRES_USER}", "POSTGRES_PASSWORD=${POSTGRES_PASSWORD}"];
  const { services } = drafted({
    "db/compose.yaml": { services: { db: { image: "postgres", environment, ports: ["5432:5432"] } } },
    ".env": "DB_HOST=localhost\nDB_PORT=5432\nDB_USER=clerk\nDB_PASSWORD=s3cret",
  });
  expect(services.db!.settings).toMatchObject({ user: "clerk", password: "${DB_PASSWORD}" });
});

test("a container's choice of database comes with its other variables", () => {
  const web = { build: ".", ports: ["8000:8000"], environment: { DB: "postgres", DB_HOST: "db", DB_NAME: "shop" } };
  const { env, said } = drafted({ "manage.py": "", "compose.yaml": { services: { db: { image: "postgres" }, web } } });
  expect(env).toMatchObject({ DB: "postgres", DB_NAME: "shop" });
  expect(said).not.toContain("not carried over");
});

test("of the compose files for several databases, the one that .env dials is taken", () => {
  const { services } = drafted({
    "compose.mysql.yml": { services: { mysql: { image: "mysql" } } },
    "compose.postgres.yml": { services: { postgres: { image: "postgres" } } },
    ".example.env": "DB_HOST=localhost\nDB_PORT=5432",
  });
  expect(Object.keys(services)).toEqual(["postgres"]);
});
