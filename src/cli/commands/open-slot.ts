import { requestedSlot, slotPorts } from "../../kernel/slots/slots.js";
import { STOP_EXIT_CODES } from "../../kernel/runs/verdict.js";
import { variableStem } from "../../model/names.js";
import { shellQuote } from "../../model/shell-quote.js";
import type { ServiceAddress, SlotDescription } from "../../model/slot-description.js";
import { holdsData, presetNamed } from "../../presets/index.js";
import { withTestSlot, type TestSlotRequest } from "../../runtime/runs/test-slot.js";
import { exportsIn } from "../../runtime/services/exports.js";
import { CONTEXT_VARIABLE, livePathOf, type LiveEntry } from "../../runtime/state/live.js";
import { slotEnvironment } from "../../runtime/workspace/variables.js";
import { activeServices, inSlot, type Workspace } from "../../runtime/workspace/workspace.js";
import type { Handler } from "../invocation.js";

const DEFAULT_PATIENCE_SEC = 300;

async function describe(workspace: Workspace, entry: LiveEntry): Promise<SlotDescription> {
  const { assets, context } = workspace;
  const { variables } = slotEnvironment(workspace, await exportsIn(workspace));
  const ports = slotPorts(assets.model, context);
  const addressOf = (name: string): ServiceAddress => {
    const service = assets.model.services[name];
    const external = service?.sources[service.defaultSource]?.external;
    const key = service?.ports[assets.serviceCatalog.services[name]?.mainEndpoint ?? ""];
    const [host, port] = external ? [external.host, external.port] : ["127.0.0.1", ports[key ?? ""]];
    const http = host && port ? `http://${host.includes(":") ? `[${host}]` : host}:${port}` : null;
    return {
      url: variables[`${variableStem(name)}_URL`] ?? http,
      holdsData: !external && holdsData(presetNamed(service?.preset ?? null)),
    };
  };
  return {
    version: 1,
    env: context.env,
    slot: context.slot,
    root: context.root,
    registry: context.registryDir,
    ports,
    services: Object.fromEntries(activeServices(workspace).map((name) => [name, addressOf(name)])),
    variables: { ...variables, [CONTEXT_VARIABLE]: livePathOf(entry) },
  };
}

/** Holds a slot until stdin ends, so that the slot is freed however the process that asked for it ends. */
export const openSlot: Handler = async (invocation) => {
  const { args, terminal } = invocation;
  const patienceMs = (args.seconds("timeout") ?? DEFAULT_PATIENCE_SEC) * 1000;
  const project = await invocation.project();
  await invocation.checkout();
  // This command borrows a slot, so it needs no lease.
  const unleased = await invocation.workspace({ readOnly: true });
  // PROJECT_ENV chooses the environment, even inside a run.
  const { env } = requestedSlot(project.assets.model, unleased.settings);
  const outer = inSlot({ ...unleased, isDry: false }, { env, slot: unleased.context.slot });
  terminal.keepsStdoutClear = true;
  return invocation.stoppable(async (stop) => {
    const isOver = new Promise<void>((resolve) => {
      stop.onRequest(resolve);
      process.stdin.on("end", resolve).on("error", resolve).resume();
    });
    const request: TestSlotRequest = {
      copy: args.has("ephemeral") || project.isReadOnly,
      patienceMs,
      stop,
      isAbandoned: () => process.stdin.readableEnded,
      note: (level, message) => terminal.note(level, message),
    };
    await withTestSlot(outer, request, async (workspace, { entry }) => {
      const description = await describe(workspace, entry);
      const exports = Object.entries(description.variables).map(
        ([name, value]) => `export ${name}=${shellQuote(value)}`,
      );
      // Print the JSON on one line, so that a reader knows when it has all of it.
      for (const line of invocation.json ? [JSON.stringify(description)] : exports) terminal.print(line);
      terminal.note("OK", `slot ${description.slot} (${description.env}) is open until this command's input ends`);
      await isOver;
    });
    return stop.signal === undefined ? 0 : STOP_EXIT_CODES[stop.signal];
  });
};
