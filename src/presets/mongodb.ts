import { loginVariables } from "./common/exports.js";
import { extraArguments } from "./common/extra-arguments.js";
import { oneCommand } from "./common/one-command.js";
import { passwordSetting, userSetting } from "./common/password.js";
import type { Connect, Instance, Preset } from "./preset.js";
import { ignoreError, withMongo, type RunCommand } from "./protocols/mongodb.js";
import { loginFor, urlFor } from "./urls.js";

export interface MongodbSettings {
  user: string;
  password: string | null;
  database: string;
  replicaSet: string | null;
  args: string[];
}

type Mongodb = Instance<MongodbSettings>;

const MARKERS = "nixfied_markers";

function asUser<Result>(
  instance: Mongodb,
  connect: Connect,
  work: (run: RunCommand) => Promise<Result>,
): Promise<Result> {
  const { user, password, database } = loginFor(instance, { user: instance.settings.user, database: "admin" });
  const source = instance.url === null ? "admin" : (new URL(instance.url).searchParams.get("authSource") ?? database);
  return withMongo(connect, instance, { user, password, source }, work);
}

/** Makes the server the only member of its set. The data may come from a slot with another port. */
async function becomePrimary({ port, settings }: Mongodb, run: RunCommand): Promise<void> {
  const config = { _id: settings.replicaSet, version: 1, members: [{ _id: 0, host: `127.0.0.1:${port}` }] };
  const pause = (): Promise<void> => new Promise((resolve) => setTimeout(resolve, 20));
  await run("admin", { replSetInitiate: config }).catch(ignoreError("AlreadyInitialized"));
  for (let hello = await run("admin", { isMaster: 1 }); !hello.ismaster; hello = await run("admin", { isMaster: 1 })) {
    // The server refuses this while it is still loading its stored configuration, so ignore errors and retry.
    if (hello.isreplicaset) await run("admin", { replSetReconfig: config, force: true }).catch(() => undefined);
    await pause();
  }
}

export const mongodb: Preset<MongodbSettings> = {
  summary: "MongoDB",
  endpoints: { wire: 27017 },
  whyNoProxy: ({ replicaSet }) => (replicaSet === null ? undefined : "a replica set tells its clients its own port"),
  settings: (z) => {
    const name = z.string().regex(/^[\w-]{1,63}$/, "must be 1 to 63 letters, digits, - or _");
    return z.strictObject({
      user: userSetting(z, "root"),
      password: passwordSetting(z),
      database: name.default("app").describe("The database in MONGODB_URI."),
      replicaSet: name.nullable().default(null).describe("Run as a replica set of this name, which transactions need."),
      args: extraArguments(z, ["--port", "--bind_ip", "--bind_ip_all", "--dbpath", "--fork", "--keyFile", "--replSet"]),
    });
  },
  server: {
    names: ["mongod"],
    install: "see https://www.mongodb.com/docs/manual/installation",
    conda: () => ["mongodb"],
    nixPackage: "mongodb-ce",
    imageVariables: /^MONGO_INITDB_/,
  },
  authenticated: true,
  setsLogin: true,
  probes: () => ({ health: [{ kind: "preset" }] }),
  check: (instance, connect) =>
    asUser(instance, connect, (run) => run("admin", { listDatabases: 1, nameOnly: true })).then(
      () => "listed its databases",
    ),
  url(instance) {
    const { user, database } = instance.settings;
    if (instance.url !== null) return instance.url;
    return instance.password === ""
      ? urlFor("mongodb", instance, { user: "", database })
      : `${urlFor("mongodb", instance, { user, database })}?authSource=admin`;
  },
  exports: (instance) => ({
    ...Object.fromEntries(
      ["MONGODB_URI", "MONGODB_URL", "MONGO_URI", "MONGO_URL"].map((name) => [name, mongodb.url(instance)]),
    ),
    ...loginVariables(instance, "MONGODB"),
  }),
  ...oneCommand(
    { program: "mongod", entrypoint: "mongod" },
    ({ port, password, adminSecret = "", settings }, place) => ({
      args: [
        ...["--bind_ip", place.host, "--port", String(port), "--dbpath", place.dataDir, "--nounixsocket"],
        // A key file turns authentication on, and is the password of the server's own user, `__system`.
        ...(password === "" ? [] : ["--keyFile", place.file("key", adminSecret)]),
        ...(settings.replicaSet === null ? [] : ["--replSet", settings.replicaSet]),
        ...settings.args,
      ],
    }),
  ),
  setUp(instance, { connect }) {
    const { password: pwd, adminSecret = "", settings } = instance;
    return withMongo(
      connect,
      instance,
      { user: "__system", password: pwd && adminSecret, source: "local" },
      async (run) => {
        if (settings.replicaSet !== null) await becomePrimary(instance, run);
        if (pwd === "") return;
        const { users } = await run<{ users: unknown[] }>("admin", { usersInfo: settings.user });
        await run("admin", { [users.length > 0 ? "updateUser" : "createUser"]: settings.user, pwd, roles: ["root"] });
      },
    );
  },
  holdsData: true,
  markers: {
    isVisible: true,
    store: (instance, connect, marker) =>
      asUser(
        instance,
        connect,
        async (run) => void (await run("admin", { insert: MARKERS, documents: [{ _id: marker }] })),
      ),
    list: (instance, connect) =>
      asUser(
        instance,
        connect,
        async (run) => (await run<{ values: string[] }>("admin", { distinct: MARKERS, key: "_id" })).values,
      ),
  },
};
