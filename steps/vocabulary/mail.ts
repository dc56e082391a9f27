import { Then, When } from "@cucumber/cucumber";
import { tail } from "../support/command.js";
import { ensure } from "../support/ensure.js";
import { isLoopback } from "../support/http-client.js";
import { linksIn, listMail, readMail, unescaped, type Envelope, type Mail } from "../support/mailbox.js";
import { perScenario, seenBy } from "../support/seen.js";
import type { NixfiedWorld } from "../world.js";
import { check } from "./checks.js";
import { assertContains, assertLacks } from "./output.js";
import { send, sendingTo } from "./requests.js";

const MAILPIT = "MAILPIT_HTTP_URL";

interface Inbox {
  /** The mail of earlier scenarios. */
  earlier: Set<string>;
  /** The mail that a step has found, each with the count of the scenario's actions at that time. */
  found: Map<string, number>;
  /** All that the scenario has sent, also what a rollback has since taken out of Mailpit. */
  sent: Map<string, Envelope>;
  current?: Mail;
}

const inboxOf = perScenario((): Inbox => ({ earlier: new Set(), found: new Map(), sent: new Map() }));

const actionsOf = (world: NixfiedWorld): number =>
  seenBy(world).requests + (world.current ? world.commands.indexOf(world.current) + 1 : 0);

/** The ids that this worker has seen. If a scenario has stopped Mailpit, the next one cannot ask it beforehand. */
let lastListed = new Set<string>();

/** Sets the mail that is there already aside. Call it before the scenario's first step. */
export async function noteEarlierMail(world: NixfiedWorld): Promise<void> {
  const mailpit = world.slot?.variables[MAILPIT];
  if (mailpit === undefined) return;
  lastListed = await listMail(mailpit).then(
    (all) => new Set([...lastListed, ...all.map(({ id }) => id)]),
    () => lastListed,
  );
  inboxOf(world).earlier = new Set(lastListed);
}

async function newMail(world: NixfiedWorld): Promise<{ mailpit: string; envelopes: Envelope[] }> {
  const mailpit = (await world.slotVariables())[MAILPIT];
  ensure(mailpit, 'the mail steps need a mail catcher. Declare one: "services": { "mailpit": {} }');
  const all = await listMail(mailpit).catch((error: Error) => {
    throw new Error(
      `Mailpit does not answer (${error.message || "connection refused"}). List it under "services", or start it.`,
    );
  });
  for (const { id } of all) lastListed.add(id);
  const envelopes = all.filter(({ id }) => !inboxOf(world).earlier.has(id));
  for (const envelope of envelopes) inboxOf(world).sent.set(envelope.id, envelope);
  return { mailpit, envelopes };
}

/** Call it before a step that may delete Mailpit's data. */
export async function noteSentMail(world: NixfiedWorld): Promise<void> {
  if (world.slot?.variables[MAILPIT] !== undefined) await newMail(world).catch(() => undefined);
}

async function sentMail(world: NixfiedWorld): Promise<Envelope[]> {
  await newMail(world);
  return [...inboxOf(world).sent.values()];
}

function isTo(address: string): (envelope: Envelope) => boolean {
  ensure(
    /^[^\s<>,]+@[^\s<>,]+$/.test(address),
    `name one plain address, such as ada@example.test, and not "${address}"`,
  );
  return ({ recipients }) => recipients.some((recipient) => recipient.toLowerCase() === address.toLowerCase());
}

const describe = (envelopes: Envelope[]): string =>
  envelopes.map(({ recipients, subject }) => `\n  to ${recipients.join(", ")}: ${subject}`).join("") || " none";

const wholeText = ({ subject, text, html }: Mail): string =>
  [...new Set([subject, text, html, unescaped(html)])].filter(Boolean).join("\n");

function mailOf(world: NixfiedWorld): Mail {
  const { current } = inboxOf(world);
  ensure(current, 'no mail has been looked at yet. First: Then a mail to "…" arrives');
  return current;
}

export const mailTextOf = (world: NixfiedWorld): string => wholeText(mailOf(world));

/** A mail that a step has found before the latest request is not the answer to that request, so it does not count again. */
async function findMail(this: NixfiedWorld, address: string, texts: string[]): Promise<void> {
  const inbox = inboxOf(this);
  const { mailpit, envelopes } = await newMail(this);
  const actions = actionsOf(this);
  const candidates = envelopes.filter(isTo(address)).filter(({ id }) => (inbox.found.get(id) ?? actions) === actions);
  const mails = await Promise.all(candidates.map((envelope) => readMail(mailpit, envelope)));
  const mail = mails.find((one) => texts.every((text) => wholeText(one).includes(text)));
  const wanted = texts.map((text) => ` containing ${JSON.stringify(text)}`).join(" and");
  const newest = mails[0] === undefined ? "" : `\nthe newest to that address says:\n${tail(mails[0].text)}`;
  ensure(mail, `no new mail to ${address}${wanted}. This scenario's mail:${describe(envelopes)}${newest}`);
  inbox.found.set(mail.id, actions);
  inbox.current = mail;
  seenBy(this).latest = { what: "that mail", text: wholeText(mail) };
  seenBy(this).note(`the mail to ${address}: ${mail.subject}\n${tail(mail.text)}`);
}

const ARRIVING = { waits: true, first: newMail };

check("a mail to {text} arrives", ARRIVING, function (address: string) {
  return findMail.call(this, address, []);
});
check("a mail to {text} arrives containing {texts}", ARRIVING, findMail);
check("a mail to {text} containing {texts} arrives", ARRIVING, findMail);

Then("that mail contains {texts}", function (this: NixfiedWorld, texts: string[]) {
  assertContains(mailTextOf(this), texts);
});

Then("that mail does not contain {texts}", function (this: NixfiedWorld, texts: string[]) {
  assertLacks(mailTextOf(this), texts);
});

Then("no mail was sent", async function (this: NixfiedWorld) {
  const envelopes = await sentMail(this);
  ensure(envelopes.length === 0, `this scenario's mail:${describe(envelopes)}`);
});

Then("no mail was sent to {text}", async function (this: NixfiedWorld, address: string) {
  const sent = (await sentMail(this)).filter(isTo(address));
  ensure(sent.length === 0, `this scenario's mail:${describe(sent)}`);
});

/** Only a link to this machine is opened, since another would carry its token to a real site. */
function openLink(world: NixfiedWorld, part: string): Promise<void> {
  const links = linksIn(mailOf(world));
  const local = links.filter((link) => link.includes(part) && isLoopback(new URL(link).hostname));
  // A logo or a footer often leads to the front page, which is not what the mail is about.
  const deep = local.filter((link) => !/^\w+:\/\/[^/?]+\/?$/.test(link));
  const [link, other] = deep.length > 0 ? deep : local;
  const listed = `Its links:${links.map((one) => `\n  ${one}`).join("") || " none"}`;
  ensure(link, `that mail has no link${part && ` containing "${part}"`} that leads to this machine. ${listed}`);
  ensure(
    other === undefined,
    `that mail has several links. Write: I open the link containing "…" in that mail. ${listed}`,
  );
  return send(world, { method: "GET", ...sendingTo(world, new URL(link)) });
}

When("I open the link in that mail", function (this: NixfiedWorld) {
  return openLink(this, "");
});

When("I open the link containing {text} in that mail", function (this: NixfiedWorld, part: string) {
  return openLink(this, part);
});
