// Reads the mail that Mailpit has caught, through its HTTP API.
import { exchange } from "./http-client.js";
import { PATIENCE_MS } from "./waiting.js";

type Addresses = { Address: string }[] | null;

export interface Envelope {
  id: string;
  recipients: string[];
  subject: string;
}

export interface Mail extends Envelope {
  text: string;
  html: string;
}

const PAGE = 500;

async function ask<Document>(mailpit: string, path: string): Promise<Document> {
  const request = {
    method: "GET",
    url: new URL(`${mailpit.replace(/\/$/, "")}/api/v1/${path}`),
    headers: new Headers(),
  };
  const { status, body } = await exchange(request, AbortSignal.timeout(PATIENCE_MS));
  if (status !== 200) throw new Error(`Mailpit answered ${status}: ${body}`);
  return JSON.parse(body) as Document;
}

/** Lists the mail, the newest first. */
export async function listMail(mailpit: string): Promise<Envelope[]> {
  type Summary = { ID: string; Subject: string; To: Addresses; Cc: Addresses; Bcc: Addresses };
  const all: Envelope[] = [];
  for (let start = 0; start === all.length; start += PAGE) {
    const { messages } = await ask<{ messages: Summary[] }>(mailpit, `messages?start=${start}&limit=${PAGE}`);
    for (const { ID: id, Subject: subject, To, Cc, Bcc } of messages)
      all.push({ id, subject, recipients: [To, Cc, Bcc].flatMap((list) => list ?? []).map(({ Address }) => Address) });
  }
  return all;
}

export async function readMail(mailpit: string, envelope: Envelope): Promise<Mail> {
  const { Text: text, HTML: html } = await ask<{ Text: string; HTML: string }>(mailpit, `message/${envelope.id}`);
  return { ...envelope, text, html };
}

const ENTITIES: Record<string, string> = { amp: "&", quot: '"', apos: "'", lt: "<", gt: ">" };

export const unescaped = (html: string): string =>
  html.replace(/&(?:#(x?[\da-f]+)|(\w+));/gi, (whole, code: string | undefined, name: string) =>
    code === undefined ? (ENTITIES[name] ?? whole) : String.fromCodePoint(Number(`0${code}`)),
  );

/** The links that a reader could click: those of its HTML, or else the addresses in its text. */
export function linksIn({ text, html }: Pick<Mail, "text" | "html">): string[] {
  const anchors = html.matchAll(/<a\s(?:[^>]*?\s)?href\s*=\s*(?:"([^"]*)"|'([^']*)'|([^\s>]+))/gi);
  const ofHtml = Array.from(anchors, ([, ...values]) => unescaped(values.find(Boolean) ?? "").trim());
  const ofText = (text.match(/https?:\/\/[^\s<>"]+/g) ?? []).map((link) => link.replace(/[.,;:!?)\]']+$/, ""));
  const web = (links: string[]): string[] => [
    ...new Set(links.filter((link) => /^https?:/i.test(link) && URL.canParse(link))),
  ];
  return web(ofHtml).length > 0 ? web(ofHtml) : web(ofText);
}
