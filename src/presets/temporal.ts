import { webVariable } from "./common/exports.js";
import { extraArguments, flagWords } from "./common/extra-arguments.js";
import { markerName, markersIn } from "./common/markers.js";
import { oneCommand } from "./common/one-command.js";
import type { Connect, Instance, Preset } from "./preset.js";
import { callRest } from "./protocols/rest.js";
import { urlFor } from "./urls.js";

export interface TemporalSettings {
  namespace: string;
  args: string[];
}

const namespaces = (instance: Instance<TemporalSettings>, connect: Connect, body?: object): Promise<string> =>
  callRest(connect, { ...instance, port: instance.ports.http as number }, { path: "/api/v1/namespaces", body });

export const temporal: Preset<TemporalSettings> = {
  summary: "Temporal's development server",
  endpoints: { grpc: 7233, http: 7270, metrics: 7310, ui: 8270 },
  pageEndpoint: "ui",
  usualPorts: { ui: 8233 },
  settings: (z) =>
    z.strictObject({
      namespace: z
        .string()
        .regex(/^[A-Za-z0-9][\w.-]*$/, "must be letters, digits, ., - or _")
        .default("default")
        .describe("The namespace in TEMPORAL_NAMESPACE, which is created."),
      args: extraArguments(z, [
        "--ip",
        "--ui-ip",
        "--port",
        "-p",
        "--http-port",
        "--metrics-port",
        "--ui-port",
        "--db-filename",
        "-f",
      ]),
    }),
  server: {
    names: ["temporal"],
    folders: [`${process.env.HOME}/.temporalio/bin`],
    install: "brew install temporal, or see https://docs.temporal.io/cli",
    conda: () => ["temporalio-cli"],
    nixPackage: "temporal-cli",
    imageVariables: /^TEMPORAL_/,
  },
  authenticated: false,
  probes: ({ namespace }) => ({
    health: [
      { kind: "http", endpoint: "http", path: `/api/v1/namespaces/${namespace}/workflows?pageSize=1`, status: 200 },
    ],
  }),
  url: (instance) => urlFor("grpc", instance),
  exports: (instance) => ({
    TEMPORAL_ADDRESS: `${instance.host}:${instance.port}`,
    TEMPORAL_NAMESPACE: instance.settings.namespace,
    ...webVariable(instance, "TEMPORAL_UI_URL", "ui"),
  }),
  ...oneCommand({ program: "temporal", entrypoint: "temporal" }, ({ ports, settings }, { host, dataDir }) => {
    const flags = {
      "--ip": host,
      "--port": ports.grpc,
      "--http-port": ports.http,
      "--metrics-port": ports.metrics,
      "--ui-port": ports.ui,
      "--db-filename": `${dataDir}/temporal.db`,
      "--namespace": settings.namespace,
    };
    return {
      args: ["server", "start-dev", ...flagWords(flags), ...settings.args],
      env: { TEMPORAL_VERSION_CHECK_DISABLED: "1" },
    };
  }),
  holdsData: true,
  markers: {
    isVisible: true,
    store: async (instance, connect, marker) =>
      void (await namespaces(instance, connect, {
        namespace: markerName(marker),
        workflowExecutionRetentionPeriod: "86400s",
      })),
    list: async (instance, connect) => markersIn(await namespaces(instance, connect)),
  },
};
