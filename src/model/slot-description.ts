/** The variable by which a call finds the run or test slot that it is made inside of. */
export const CONTEXT_VARIABLE = "NIXFIED_CONTEXT";

/** The variable in which `open-slot` takes the variables for its slot, as JSON. Any user could read an argument. */
export const SLOT_VARIABLES = "NIXFIED_SLOT_VARIABLES";

export interface ServiceAddress {
  /** The URL that the service exports, or else an HTTP URL of its main port. Null if it has no port. */
  url: string | null;
  /** True for a preset with data of its own. An earlier release does not say. */
  holdsData?: boolean;
  /** Its endpoints by name. An earlier release has none of the following. */
  endpoints?: Record<string, { port: number; usualPorts: number[] }>;
  /** The endpoint that serves pages, if it has one. */
  pageEndpoint?: string | null;
  preset?: string | null;
  /** The file of its log. */
  log?: string;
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
  /** The services that may be the application. An earlier release does not say. */
  applications?: string[];
  /** What `env` would print, and the variable by which any `nixfied` call finds the slot. */
  variables: Record<string, string>;
}
