import { resolve } from "node:path";
import { ownNamespaces } from "../../host/system/linux/proc.js";
import { expandDotenv, referencesIn } from "../../kernel/variables/dotenv.js";
import type { Variables } from "../../kernel/variables/environment.js";
import { withoutPreloads } from "../../kernel/network/moves.js";
import { excludedServices } from "../../kernel/runs/exclusion.js";
import { requestedNetwork } from "../../kernel/slots/network-modes.js";
import { requestedSlot } from "../../kernel/slots/slots.js";
import type { Assets } from "../../model/assets.js";
import { whyNotPrivate } from "../network/choose-mode.js";
import type { Notifier } from "../observer.js";
import { passwordIn } from "../services/data/password.js";
import { formerSlotsOf } from "../slots/former-slots.js";
import { clearTripwires } from "../slots/tripwires.js";
import { autoSlot, useNamedSlot } from "../slots/leases.js";
import { enterState } from "../state/enter.js";
import { slotDirOf, type SlotContext } from "../state/paths.js";
import { refuseUntrusted } from "../state/trust.js";
import { readDotenv } from "../workspace/dotenv.js";
import type { Project, Workspace } from "../workspace/workspace.js";
import { isCopiedSlot } from "./copied-slot.js";
import { bringDataTo } from "./former-slot.js";
import { checkoutPathsOf, openCheckout } from "./open-checkout.js";
import { publicAddressOf } from "./public-address.js";
import { withSlotVariables } from "../workspace/slot-variables.js";

export interface WorkspaceOptions {
  caller: Variables;
  exclude: string[];
  /** Whether NIX_ENV=auto may take a lease. */
  mayLease: boolean;
  /** If true, nothing is written: not even that the checkout is new or has moved. */
  readOnly: boolean;
  /** For `validate-env`, which reports a state folder that others can write to instead of refusing it. */
  isDiagnosis?: boolean;
  notifier: Notifier;
}

const INHERITED =
  /^(DOCKER_|TESTCONTAINERS_|CONTAINER_HOST$|XDG_RUNTIME_DIR$|NIXFIED_(WORKFLOW_PARALLEL|CONDA_DIR|MAX_HEAVY)$|(NIXFIED_)?CI_MAX_WORKERS$)/;

function inheritedSettings({ model }: Assets, settings: Variables): Variables {
  const named = Object.values(model.services).flatMap(({ sources, settings: { password } }) => [
    ...Object.values(sources).map((source) => source.external?.urlEnv),
    ...referencesIn(String(password ?? "")),
  ]);
  return Object.fromEntries(Object.entries(settings).filter(([name]) => INHERITED.test(name) || named.includes(name)));
}

/** Reads `.env` and settles a command's slot and network mode. A call made inside a run takes that run's. */
export async function openWorkspace(
  project: Project,
  { caller: given, exclude, mayLease, readOnly, isDiagnosis, notifier }: WorkspaceOptions,
): Promise<Workspace> {
  const caller = withoutPreloads(given);
  const { parent } = project;
  const assets = withSlotVariables(project.assets, parent?.context.slotVariables);
  const { values, templates } = await readDotenv(project.checkout);
  const dotenv = assets.model.dotenv.expand ? expandDotenv(templates, caller).values : values;
  const settings = { ...dotenv, ...parent?.context.inherited, ...caller };
  const excluded = excludedServices(assets.model, [...exclude, ...(parent?.context.excluded ?? [])]);
  const common = { project, assets, caller, dotenv, dotenvTemplates: templates, settings, randomPassword: passwordIn };
  if (parent !== undefined) {
    if (!readOnly) enterState(parent.context);
    return { ...common, context: { ...parent.context, excluded }, isUnleased: false };
  }

  const { env, slot: named } = requestedSlot(assets.model, settings);
  const paths = readOnly ? checkoutPathsOf(project, caller) : await openCheckout(project, caller, notifier);
  if (readOnly && !isDiagnosis) refuseUntrusted(paths);
  const inDotenv = /^\d+$/.test(dotenv.NIX_ENV ?? "") ? Number(dotenv.NIX_ENV) : undefined;
  const isCopied = inDotenv !== undefined && (await isCopiedSlot(paths, inDotenv, { readOnly, notifier }));
  // If the default is that very slot, only a lease keeps the two checkouts apart.
  const usual = isCopied && assets.model.slots.default === inDotenv ? "auto" : assets.model.slots.default;
  const wanted = isCopied && !caller.NIX_ENV ? usual : named;
  const isEmbedded = project.isEmbedded ?? false;
  const { slot, isLeased } =
    wanted === "auto"
      ? autoSlot(paths, assets.model, { mayLease, isEmbedded, avoided: isCopied ? inDotenv : undefined, notifier })
      : { slot: wanted, isLeased: true };
  if (wanted !== "auto" && mayLease) useNamedSlot(paths, assets.model, slot, isEmbedded);
  if (wanted === "auto" && mayLease && formerSlotsOf(paths.checkoutDir).length > 0)
    await bringDataTo(slot, paths, notifier);
  const mode = requestedNetwork(assets.model, settings);
  const isPrivateUnavailable = mode === "auto" && whyNotPrivate() !== undefined;
  const context: SlotContext = {
    ...paths,
    env,
    slot,
    root: project.checkout,
    slotDir: slotDirOf(paths, { env, slot }),
    ephemeralRoot: null,
    excluded,
    isAuto: wanted === "auto",
    network: mode !== "auto" ? mode : isPrivateUnavailable ? "routed" : "private",
    namespaces: ownNamespaces(["user", "mnt", "net"]),
    program: project.program,
    assetsFolder: "folder" in project.source ? project.source.folder : null,
    tmpBase: resolve(caller.TMPDIR || "/tmp"),
    inherited: inheritedSettings(assets, settings),
  };
  context.publicAddress = publicAddressOf(
    context,
    assets.model,
    isCopied ? { ...dotenv, NIX_ENV: String(usual) } : dotenv,
  );
  const workspace = { ...common, context, isUnleased: !isLeased };
  if (wanted === "auto" && mayLease) await clearTripwires(workspace);
  return workspace;
}
