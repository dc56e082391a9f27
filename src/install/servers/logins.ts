import type { PresetName } from "../../define-project.js";
import type { ClassifiedContainer } from "../containers/roles.js";
import { literal, type Value } from "../files/values.js";
import { flagValues } from "../shell/words.js";

/** How a preset's images take their login. Each list holds variables and flags, in order of precedence. */
interface LoginSources {
  user?: string[];
  password: string[];
  database?: string[];
  /** The image's default login, for when no variable or flag sets one. */
  defaults?: { user: string; password: string };
}

const SOURCES: Partial<Record<PresetName, LoginSources>> = {
  postgres: {
    user: ["POSTGRES_USER", "POSTGRESQL_USERNAME"],
    password: ["POSTGRES_PASSWORD", "POSTGRESQL_PASSWORD"],
    database: ["POSTGRES_DB", "POSTGRESQL_DATABASE", "POSTGRES_DATABASE"],
  },
  mysql: {
    user: ["MARIADB_USER", "MYSQL_USER"],
    password: ["MARIADB_PASSWORD", "MYSQL_PASSWORD"],
    database: ["MARIADB_DATABASE", "MYSQL_DATABASE"],
  },
  // The official image ignores REDIS_PASSWORD, so `loginOf` reads it only for images such as Bitnami's.
  redis: { password: ["--requirepass"] },
  mongodb: {
    user: ["MONGO_INITDB_ROOT_USERNAME", "MONGODB_INITDB_ROOT_USERNAME", "MONGODB_ROOT_USER", "MONGO_INITDB_ROOT_USER"],
    password: ["MONGO_INITDB_ROOT_PASSWORD", "MONGODB_INITDB_ROOT_PASSWORD", "MONGODB_ROOT_PASSWORD"],
    database: ["MONGO_INITDB_DATABASE"],
  },
  clickhouse: { user: ["CLICKHOUSE_USER"], password: ["CLICKHOUSE_PASSWORD"], database: ["CLICKHOUSE_DB"] },
  rabbitmq: {
    user: ["RABBITMQ_DEFAULT_USER", "RABBITMQ_USERNAME"],
    password: ["RABBITMQ_DEFAULT_PASS", "RABBITMQ_PASSWORD"],
    defaults: { user: "guest", password: "guest" },
  },
  minio: {
    user: ["MINIO_ROOT_USER", "MINIO_ACCESS_KEY"],
    password: ["MINIO_ROOT_PASSWORD", "MINIO_SECRET_KEY"],
    defaults: { user: "minioadmin", password: "minioadmin" },
  },
  seaweedfs: { user: ["AWS_ACCESS_KEY_ID"], password: ["AWS_SECRET_ACCESS_KEY"] },
  meilisearch: { password: ["--master-key", "MEILI_MASTER_KEY"] },
  nats: { user: ["--user", "-user"], password: ["--pass", "-pass"] },
  mosquitto: { password: [] },
};

export const ROOT_PASSWORDS = ["MARIADB_ROOT_PASSWORD", "MYSQL_ROOT_PASSWORD"];

export interface Login {
  user?: string;
  /** The password in the form to write in the declaration, which may be a reference such as `${DB_PASSWORD}`. */
  password?: string;
  database?: string;
  /** The password in plain text. It is only compared with other passwords, and never written. */
  secret?: string;
}

export const defaultLogin = (preset: PresetName): Login =>
  SOURCES[preset] === undefined ? {} : { password: "", ...SOURCES[preset].defaults };

/** The variables and flags that `loginOf` reads. */
export function loginNames(preset: PresetName): string[] {
  const { user = [], password = [], database = [] } = SOURCES[preset] ?? {};
  return [...user, ...password, ...database];
}

/** Reads a container's login. `asRoot` asks for the password of MySQL's root in place of its user's. */
export function loginOf(container: ClassifiedContainer, preset: PresetName, args: string[], asRoot: boolean): Login {
  const { user = [], password = [], database = [] } = SOURCES[preset] ?? {};
  const fromFlag = (text: string | undefined): Value | undefined =>
    text === undefined
      ? text
      : ([...container.commandValues.values(), ...container.environment.values()].find(
          (value) => value.text === text,
        ) ?? literal(text));
  const first = (names: string[]): Value | undefined =>
    names
      .map((name) => (name.startsWith("-") ? fromFlag(flagValues(args, name)[0]) : container.environment.get(name)))
      .find((value) => value !== undefined && (value.text !== "" || value.password !== ""));
  const name = first(user)?.text || undefined;
  const usesRootPassword = preset === "mysql" && (asRoot || name === undefined || name === "root");
  const passwords = usesRootPassword
    ? [...ROOT_PASSWORDS, ...password]
    : preset === "redis" && container.known?.hasOtherLayout
      ? [...password, "REDIS_PASSWORD"]
      : password;
  const isOpen = container.environment.get("POSTGRES_HOST_AUTH_METHOD")?.text === "trust";
  const secret = isOpen ? undefined : first(passwords);
  const fallback = defaultLogin(preset);
  return {
    user: name ?? fallback.user,
    password: secret?.password.replace(/:-\}$/, `:-${fallback.password ?? ""}}`) ?? fallback.password,
    database: first(database)?.text || undefined,
    secret: secret?.text ?? fallback.password,
  };
}
