/** One row of the table that `up`, `dev` and `ps` print. */
export interface ServiceSummary {
  name: string;
  /** `unhealthy` means that it runs, but fails its health probe. `unknown` means that its keeper cannot be asked. */
  status: "up" | "starting" | "unhealthy" | "failed" | "down" | "external" | "unknown";
  /** The port of each endpoint. It is empty unless the service is running. */
  ports: Record<string, number>;
  /** The address for a browser. It is null unless the service is running and serves pages. */
  url: string | null;
  /** Why it is unhealthy, failed or unknown. */
  detail: string;
}
