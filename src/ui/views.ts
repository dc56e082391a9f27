// All markup is made here, through the `html` template, so that a name, a path or a branch stays text.
import type { Board, BoardRow } from "../api/day/board.js";
import type { RunRecord } from "../kernel/runs/records.js";
import type { ServiceSummary } from "../kernel/services/summary.js";
import { runStatusOf } from "../report/checkout-table.js";
import { html, readableName, type Content, type Markup } from "../report/markup.js";
import { STYLE } from "../report/page/style.js";
import { tally } from "../report/summary.js";
import { formatBytes, formatDuration } from "../report/text.js";
import { UI_STYLE } from "./style.js";

const TONES: Record<ServiceSummary["status"], string> = {
  up: "passed",
  starting: "running",
  unhealthy: "failed",
  failed: "failed",
  down: "skipped",
  external: "skipped",
  unknown: "canceled",
};

/** A checkout has a row for each slot in which it runs. */
export const keyOf = ({ project, path, env, slot }: BoardRow): string => JSON.stringify([project, path, env, slot]);

const badge = (tone: string, text = tone): Markup => html`<span class="badge ${tone}">${text}</span>`;
const time = (iso: string): Markup => html`<time datetime="${iso}"></time>`;
const isActive = ({ status }: ServiceSummary): boolean => status !== "down" && status !== "external";
const isInTrouble = ({ status }: ServiceSummary): boolean => TONES[status] === "failed";
const isBusy = ({ services, runs }: BoardRow): boolean => services.some(isActive) || runs.length > 0;

function serviceItem(service: ServiceSummary): Markup {
  const { name, status, ports, url, detail } = service;
  const address = url?.startsWith("http")
    ? html`<a class="link" href="${url}" title="${url}" target="_blank" rel="noreferrer"
        >${url.replace("http://", "")}</a
      >`
    : html`<span class="faint">${Object.values(ports).join(", ")}</span>`;
  return html`<li class="item" data-service="${name}">
    <b>${name}</b> <span>${badge(TONES[status], status)}</span> <span class="wide">${address}</span>
    <span class="buttons">
      <button data-do="log" aria-label="Logs of ${name}">Logs</button>
      <button data-do="restart" aria-label="Restart ${name}">Restart</button>
    </span>
    ${detail && html`<p class="detail">${detail}</p>`}
  </li>`;
}

function runItem({ runId, target, waitsFor }: BoardRow["runs"][number]): Markup {
  const tone = waitsFor?.length ? "canceled" : "running";
  return html`<li class="item" data-run="${runId}">
    <b>${readableName(target)}</b> <span>${badge(tone, waitsFor?.length ? "waiting" : "running")}</span>
    <span class="wide faint"><code>${runId}</code> ${waitsFor && runStatusOf(waitsFor).replace(/^\w+ /, "")}</span>
    <span class="buttons"><button data-do="log" aria-label="Logs of ${target}">Logs</button></span>
  </li>`;
}

function lastResult({ lastRun }: BoardRow): Content {
  if (lastRun === undefined) return html`<span class="faint">No runs yet</span>`;
  const { runId, target, status, startedAt, durationMs } = lastRun;
  return html`<span data-run="${runId}">
    ${badge(status)} <a class="link" data-report>${readableName(target)}</a>
    <span class="faint">${formatDuration(durationMs)}, ${time(startedAt)}</span>
  </span>`;
}

function card(row: BoardRow): Markup {
  const { project, name, path, branch, env, slot, memoryBytes, services, runs, hasFocus } = row;
  // The slot that an idle checkout last had may be another's by now.
  const facts = [
    project,
    isBusy(row) && slot !== null && `slot ${slot} (${env})`,
    memoryBytes > 0 && formatBytes(memoryBytes),
  ];
  const items = [...(isBusy(row) ? services.map(serviceItem) : []), ...runs.map(runItem)];
  const tone = services.some(isInTrouble) ? "failed" : isBusy(row) ? "passed" : "idle";
  return html`<section class="card ${tone}" aria-label="${name}" data-checkout="${keyOf(row)}" data-name="${name}">
    <div class="head">
      <div>
        <h2>
          ${readableName(name)} ${branch !== null && html`<code class="branch">${readableName(branch)}</code>`}
          ${hasFocus && badge("running", "has the focus")}
        </h2>
        <p class="faint">${facts.filter(Boolean).join(" · ")}</p>
        <p class="faint where" title="${path}">${readableName(path)}</p>
      </div>
      <span class="buttons">
        <button data-do="up" class="primary" aria-label="Up ${name}">Up</button>
        <button data-do="down" aria-label="Down ${name}">Down</button>
        <button data-do="focus" aria-label="Focus ${name}">Focus</button>
      </span>
    </div>
    ${
      items.length > 0 &&
      html`<ul>
        ${items}
      </ul>`
    }
    <div class="foot">
      ${lastResult(row)} <button data-do="runs" aria-label="Past runs of ${name}">Past runs</button>
    </div>
  </section>`;
}

function queueSection({ queue, rows }: Board): Content {
  const item = ({ runId, target, checkout, isWaiting }: Board["queue"][number]): Markup =>
    html`<li>
      ${isWaiting ? badge("canceled", "waiting") : badge("running")}
      <b>${readableName(rows.find(({ path }) => path === checkout)?.name ?? checkout)}</b> ${readableName(target)}
      <code class="faint">${runId}</code>
    </li>`;
  return html`<section aria-label="Queue">
    <h2>Queue of heavy runs</h2>
    <ol>
      ${queue.map(item)}
    </ol>
  </section>`;
}

const NO_CHECKOUTS = html`<section class="empty">
  <h2>No checkout has used Nixfied yet</h2>
  <p class="faint">Run <code>nixfied up</code> in one, and it appears here.</p>
</section>`;

/** The page replaces only the parts that have changed, so that the focus and a selection in the others stay. */
export function boardParts(board: Board): { summary: string; parts: [key: string, markup: string][] } {
  const { rows, queue } = board;
  const failing = rows.filter(({ services }) => services.some(isInTrouble)).length;
  const memory = rows.reduce((sum, { memoryBytes }) => sum + memoryBytes, 0);
  const facts = [
    `${rows.length} ${rows.length === 1 ? "checkout" : "checkouts"}`,
    rows.length > 0 && `${rows.filter(isBusy).length} active`,
    failing > 0 && `${failing} failing`,
    memory > 0 && formatBytes(memory),
  ];
  const parts = [
    ...(queue.length > 0 ? [["queue", queueSection(board)] as const] : []),
    ...(rows.length === 0
      ? [["none", NO_CHECKOUTS] as const]
      : rows.map((row) => [`${row.path} ${row.env} ${row.slot}`, card(row)] as const)),
  ];
  return {
    summary: facts.filter(Boolean).join(" · "),
    parts: parts.map(([key, content]) => [key, html`${content}`.source]),
  };
}

export function runList(records: RunRecord[]): string {
  const item = ({ runId, target, status, startedAt, durationMs, units }: RunRecord): Markup =>
    html`<li class="item" data-run="${runId}">
      <a class="link" data-report>${readableName(target)}</a> <span>${badge(status)}</span>
      <span class="wide faint">${time(startedAt)}, ${formatDuration(durationMs)}, ${tally(units)}</span>
      <span class="buttons"><button data-do="log" aria-label="Logs of run ${runId}">Logs</button></span>
    </li>`;
  return (
    records.length > 0
      ? html`<ul>
          ${records.map(item)}
        </ul>`
      : html`<p class="faint">No runs yet.</p>`
  ).source;
}

export function shell(script: string, nonce: string): string {
  const body = html`<header>
      <div>
        <h1>Nixfied</h1>
        <p id="summary" class="faint" role="status">Connecting</p>
      </div>
      <input id="filter" type="search" placeholder="Filter checkouts (press /)" aria-label="Filter checkouts" />
    </header>
    <div id="notices" role="alert"></div>
    <main id="board"></main>
    <dialog id="panel" aria-labelledby="title">
      <div class="head">
        <h2 id="title"></h2>
        <input id="search" type="search" placeholder="Search the log" aria-label="Search the log" />
        <button id="close">Close</button>
      </div>
      <pre id="log" tabindex="0" aria-label="Log"></pre>
      <div id="runs"></div>
    </dialog>`;
  const head = `<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1"><title>Nixfied</title>`;
  return `<!doctype html>\n<html lang="en">\n<head>${head}<style>${STYLE}${UI_STYLE}</style></head>\n<body>${body.source}<script type="module" nonce="${nonce}">${script}</script></body>\n</html>\n`;
}
