import { join } from "node:path";
import { readJson, writeAtomically } from "../../../host/files.js";
import { lockHolder } from "../../../host/processes/lock.js";
import { expandPassword } from "../../../kernel/variables/password.js";
import type { SourceKind } from "../../../model/assets.js";
import { preconditionError } from "../../../model/errors.js";
import type { Service } from "../../../model/types.js";
import { serviceDirOf } from "../../state/paths.js";
import type { ServiceInputs } from "../../workspace/workspace.js";
import { keeperFile } from "../files.js";

export interface Login {
  /** Undefined for a server without users. */
  user: string | undefined;
  /** Empty for no authentication. */
  password: string;
}

/**
 * Holds the login of the latest start, and the login that the data in the folder or in the container is known to have.
 */
type LoginRecord = { version: 1; running: Login } & Partial<Record<"folder" | "container", Login>>;

const recordFileOf = (serviceDir: string): string => join(serviceDir, "login.json");
const readRecord = (serviceDir: string): LoginRecord | undefined => readJson<LoginRecord>(recordFileOf(serviceDir));
const writeRecord = (serviceDir: string, record: LoginRecord): void =>
  writeAtomically(recordFileOf(serviceDir), JSON.stringify(record));

/** The password from the declaration, with variables expanded. Null means that the slot's random password is used. */
export function declaredPassword({ assets, dotenv, settings }: ServiceInputs, name: string): string | null {
  const { password } = (assets.model.services[name] as Service).settings;
  if (typeof password !== "string") return null;
  // `.env` comes first, because a shell that ran `nixfied env` still holds the earlier password.
  const expanded = expandPassword(password, { ...settings, ...dotenv }, (variable) => {
    throw preconditionError(
      `service "${name}": its password refers to \${${variable}}, which is not set. Set it in .env.`,
    );
  });
  if (/[\r\n]/.test(expanded))
    throw preconditionError(`service "${name}": its password must be one line. Correct it in .env.`);
  return expanded;
}

/**
 * How to log in to a service. One that is running keeps the login that it started with, unless it is about to start again
 * and so gets the one that is declared now.
 */
export function loginOf(workspace: ServiceInputs, name: string, isToStart: boolean): Login & { secret: string } {
  const { assets, context } = workspace;
  const folder = serviceDirOf(context, name);
  const random = (): string => workspace.randomPassword(folder, context.ephemeralRoot !== null);
  const running =
    !isToStart && lockHolder(keeperFile(folder, "lock")) !== undefined ? readRecord(folder)?.running : undefined;
  const login = running ?? {
    user: assets.model.services[name]?.settings.user as string | undefined,
    password: declaredPassword(workspace, name) ?? random(),
  };
  return { ...login, secret: login.password || random() };
}

/** Where a source keeps its data. A service with both kinds of source has separate data for each. */
const dataKindOf = (kind: SourceKind): "folder" | "container" => (kind === "image" ? "container" : "folder");

/** Records the login of a start that is beginning, and returns the login that the existing data is known to have. */
export function beginLogin(serviceDir: string, kind: SourceKind, running: Login): Login | undefined {
  const earlier = readRecord(serviceDir);
  // Forget a folder's known login until this start succeeds. If it fails, the next start then sets the login again,
  // which for a folder needs no old password.
  writeRecord(serviceDir, { ...earlier, version: 1, running, ...(kind !== "image" && { folder: undefined }) });
  return earlier?.[dataKindOf(kind)];
}

export function confirmLogin(serviceDir: string, kind: SourceKind, running: Login): void {
  writeRecord(serviceDir, { ...readRecord(serviceDir), version: 1, running, [dataKindOf(kind)]: running });
}
