import { Given } from "@cucumber/cucumber";
import type { TestSlot } from "../../src/harness/test-slot.js";
import { shellQuote } from "../support/command.js";
import { ensure } from "../support/ensure.js";
import type { NixfiedWorld } from "../world.js";
import { assertExitCode } from "./commands.js";
import { noteSentMail } from "./mail.js";

/** Switches off cucumber's timeout, since the project's own `readyTimeoutSec` applies. */
const NO_TIMEOUT = { timeout: -1 };
const FIRST_DATA = "first-data";
const haveFirstData = new WeakSet<TestSlot>();

function slotOf({ slot }: NixfiedWorld): TestSlot {
  ensure(slot, "this step needs a suite that names its project; elsewhere, name the services");
  return slot;
}

for (const [op, phrase, ofServices] of [
  ["snapshot", "I take a snapshot", "I take a snapshot of the service(s) {texts}"],
  ["rollback", "I roll back to the snapshot", "I roll back the service(s) {texts}"],
] as const) {
  Given(phrase, NO_TIMEOUT, async function (this: NixfiedWorld) {
    await noteSentMail(this);
    return slotOf(this)[op]();
  });

  Given(`${phrase} {text}`, NO_TIMEOUT, async function (this: NixfiedWorld, name: string) {
    await noteSentMail(this);
    return slotOf(this)[op](name);
  });

  Given(ofServices, NO_TIMEOUT, async function (this: NixfiedWorld, services: string[]) {
    await noteSentMail(this);
    if (this.slot !== undefined) return this.slot[op](undefined, { services });
    for (const name of services) assertExitCode(await this.start(`svc ${shellQuote(name)} ${op}`).finish(), 0);
  });
}

// The first scenario of a worker takes the snapshot, and each later one rolls back to it.
Given("each scenario starts from the same data", NO_TIMEOUT, async function (this: NixfiedWorld) {
  const slot = slotOf(this);
  await (haveFirstData.has(slot) ? slot.rollback(FIRST_DATA) : slot.snapshot(FIRST_DATA));
  haveFirstData.add(slot);
});
