/** The variable by which a call finds the run or test slot that it is made inside of. */
export const CONTEXT_VARIABLE = "NIXFIED_CONTEXT";

export interface ServiceAddress {
  /** The URL that the service exports, or else an HTTP URL of its main port. Null if it has no port. */
  url: string | null;
  /** True for a preset with data of its own. An earlier release does not say. */
  holdsData?: boolean;
}

/** What `open-slot --json` prints. */
export interface SlotDescription {
  version: 1;
  env: string;
  slot: number;
  /** The project's files: the checkout, or the copy. */
  root: string;
  /** The folder of the slot's own `events.ndjson`. */
  registry: string;
  ports: Record<string, number>;
  /** The services that are enabled and not excluded. */
  services: Record<string, ServiceAddress>;
  /** What `env` would print, and the variable by which any `nixfied` call finds the slot. */
  variables: Record<string, string>;
}
