import type { PresetName } from "../../define-project.js";
import type { ClassifiedContainer } from "../containers/roles.js";
import type { WayForward } from "./sources.js";

export interface Endpoint {
  name: string;
  /** The port that the server listens on in its container, or by default. */
  inside: number;
  /** The ports at which code on this machine expects it, the most trusted first. */
  usual: number[];
  /** The base port to try if none of the usual ports can be the base port. */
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
  /** Tests may require a `server`. A `tool`, such as an admin page, is for people; an `application` is project code. */
  role: "server" | "tool" | "application";
  preset?: PresetName;
  container?: ClassifiedContainer;
  isEnabled: boolean;
  /** The main endpoint comes first. */
  endpoints: Endpoint[];
  /** The project's names for the services that it needs. */
  needs: string[];
  settings: Record<string, unknown>;
  /** The password in plain text. It is only compared with other passwords, and never written. */
  secret?: string;
  /** True if the service uses the CI job's login, and the compose file's different login will not work. */
  hasOtherLogin?: boolean;
  /** Set if its server is not on this machine yet. */
  missing?: WayForward;
  /** Further keys to write as they are in the service's declaration, such as `sources` and `env`. */
  declared: Record<string, unknown>;
}

export const serviceCalled = (services: DraftService[], alias: string): DraftService | undefined =>
  services.find(({ aliases }) => aliases.includes(alias));

export const isSql = ({ preset }: DraftService): boolean => preset === "postgres" || preset === "mysql";

/** Whether a service can run only in a container. */
export const needsImage = ({ preset, role }: DraftService): boolean => preset === undefined && role !== "application";
