// The entry point of `nixfied/playwright`.
import { createRequire } from "node:module";
import type * as Playwright from "@playwright/test";
import { installation, requireRunner } from "../api/installation.js";
import { openSlotClient, type SlotOptions } from "./open-slot.js";
import { exportVariables, logsToShow } from "./runner-support.js";
import type { SlotClient } from "./slot-client.js";
import type { TestSlot } from "./test-slot.js";

export type { SlotOptions, TestSlot };

requireRunner("@playwright/test", "nixfied/playwright");
// Load Playwright after the check above, so that a missing one gives our message and not the module loader's.
const playwright = createRequire(installation.program)("@playwright/test") as typeof Playwright;

/** What `use` takes in Playwright's configuration. */
export interface SlotConfig {
  /** Without `services`, the application is started. */
  slotOptions: SlotOptions;
}

/** Starting a service and running a task have the declaration's own time limits. */
const NO_LIMIT = 0;

/** The application, if it is among the services. Otherwise the last of them that serves pages. */
function siteOf({ description }: SlotClient, services: string[]): string | undefined {
  const ownSites = services.filter(
    (name) => description.services[name]?.pageEndpoint && !description.services[name].preset,
  );
  return services.find((name) => description.applications?.includes(name)) ?? ownSites.at(-1);
}

const servicesOf = (slot: SlotClient, { services }: SlotOptions): string[] =>
  services ?? slot.description.applications ?? [];

type Test = Playwright.TestType<
  Playwright.PlaywrightTestArgs & Playwright.PlaywrightTestOptions,
  Playwright.PlaywrightWorkerArgs & Playwright.PlaywrightWorkerOptions & SlotConfig & { slot: TestSlot }
>;

/** Playwright's `test`, with a slot for each worker. `baseURL` leads to the application in that slot. */
export const test: Test = playwright.test.extend<{ slotAroundTest: void }, SlotConfig & { slot: TestSlot }>({
  slotOptions: [{}, { scope: "worker", option: true }],
  slot: [
    async ({ slotOptions }, use) => {
      const slot = await openSlotClient(slotOptions);
      const restore = exportVariables(slot, process.env);
      try {
        await slot.start(...servicesOf(slot, slotOptions));
        await use(slot);
      } finally {
        restore();
        await slot.dispose();
      }
    },
    { scope: "worker", auto: true, timeout: NO_LIMIT },
  ],
  async baseURL({ baseURL, slot, slotOptions }, use) {
    const client = slot as SlotClient;
    const site = siteOf(client, servicesOf(client, slotOptions));
    // A configured address, such as http://localhost:3000/app/, keeps only its path.
    const { pathname } = new URL(baseURL ?? "http://localhost");
    await use(
      site === undefined ? undefined : new URL(pathname, client.pageUrl(site)).href.replace(/(?<=:\d+)\/$/, ""),
    );
  },
  slotAroundTest: [
    async ({ slot }, use, testInfo) => {
      await use();
      if (testInfo.status !== testInfo.expectedStatus)
        for (const [title, body] of await logsToShow(slot)) await testInfo.attach(title, { body });
      await (slot as SlotClient).undoFaults();
    },
    { auto: true, timeout: NO_LIMIT },
  ],
});

export const expect: typeof Playwright.expect = playwright.expect;
