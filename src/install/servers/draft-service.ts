import type { PresetName } from "../../define-project.js";
import type { Member } from "../containers/roles.js";

export interface Endpoint {
  name: string;
  /** The port that the server listens on in its container, or by default. */
  inside: number;
  /** The ports at which code on this machine expects it, the most trusted first. */
  usual: number[];
  /** The base port to take when no usual port can be one. */
  fallback: number;
}

/** A service of the declaration that is being drafted. */
export interface DraftService {
  /** The project's name for it, until `nameServices` makes that valid and unique. */
  name: string;
  /** Every name that the project's files give it. */
  aliases: string[];
  /** The file that it comes from. */
  file: string;
  /** Tests require each `server`. */
  role: "server" | "tool" | "application";
  preset?: PresetName;
  member?: Member;
  isEnabled: boolean;
  /** The main one comes first. */
  endpoints: Endpoint[];
  /** The project's names for the services that it needs. */
  needs: string[];
  settings: Record<string, unknown>;
  /** Its password's text, only to compare it with another. */
  secret?: string;
  /** True if it has the login of the CI job, and the compose file gives it another. */
  hasOtherLogin?: boolean;
  /** Its other keys in the declaration. */
  declared: Record<string, unknown>;
}

export const serviceCalled = (services: DraftService[], alias: string): DraftService | undefined =>
  services.find(({ aliases }) => aliases.includes(alias));

export const isSql = ({ preset }: DraftService): boolean => preset === "postgres" || preset === "mysql";
