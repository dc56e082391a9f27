import type { PathStep } from "../../kernel/runs/critical-path.js";
import type { RunRecord, UnitRecord } from "../../kernel/runs/records.js";
import { skipCauses, type ServiceSpan } from "../../kernel/runs/run-story.js";
import type { Outcome } from "../failures.js";
import { html, readableName, type Content, type Markup } from "../markup.js";
import { tally, unitRemarks } from "../summary.js";
import { formatDuration } from "../text.js";
import type { LogEnd } from "../unit-logs.js";
import { cellGrid } from "./cell-grid.js";
import { STYLE } from "./style.js";
import { anchorOf, timeline } from "./timeline.js";

// Inside an `html` template these would stay in the bundle unescaped.
const DOT = "·";
const ARROW = "→";

/** The end of a log. */
export interface RunPage extends Outcome {
  services: ServiceSpan[];
  criticalPath: PathStep[];
  /** There is no entry for a unit whose log was pruned, or whose output went straight to a terminal. */
  logs: Map<UnitRecord, LogEnd>;
}

const MAX_CHAIN = 8;
/** The content security policy, which makes the browser enforce that the page runs no script and loads nothing. */
const POLICY = "default-src 'none'; style-src 'unsafe-inline'";

const badge = (status: string): Markup => html`<span class="badge ${status}">${status}</span>`;

function header(record: RunRecord): Markup {
  const { target, status, units, env, slot, ephemeral, excludedServices, runId, startedAt, stateHash } = record;
  const facts = [
    formatDuration(record.durationMs),
    tally(units),
    `slot ${slot} (${env})${ephemeral ? ", ephemeral" : ""}`,
    excludedServices.length > 0 && `without ${excludedServices.join(", ")}`,
  ];
  return html`<header>
    <h1>${readableName(target)} ${badge(status)}</h1>
    <p>${facts.filter(Boolean).join(" · ")}</p>
    <p class="faint">
      run <code>${runId}</code> ${DOT} ${startedAt} ${DOT} model
      <code title="${stateHash}">${stateHash.slice(0, 12)}</code>
    </p>
  </header>`;
}

/** Shows each chain of skipped units as one line, from its cause to its last unit. */
function skipChains(record: RunRecord): Content {
  const causes = skipCauses(record);
  const passedOn = new Set(causes.values());
  const roots = new Map<UnitRecord, UnitRecord>();
  // Units are in dependency order, so a cause's own root is known first.
  for (const [unit, cause] of causes) roots.set(unit, roots.get(cause) ?? cause);
  const chains = [...roots].flatMap(([last, root]) => {
    if (passedOn.has(last)) return [];
    const names: string[] = [];
    let unit: UnitRecord | undefined = last;
    for (; unit !== undefined && unit !== root && names.length < MAX_CHAIN; unit = causes.get(unit))
      names.unshift(unit.name);
    const skipped = [...(unit === root ? [] : ["…"]), ...names].map(readableName).join(" → ");
    return html`<li>
      <b>${readableName(root.name)}</b> ${badge(root.status)} <span class="faint">${unitRemarks(root)}</span> ${ARROW}
      ${skipped}
    </li>`;
  });
  return (
    chains.length > 0 &&
    html`<section id="skips">
      <h2>Skip chains</h2>
      <ul>
        ${chains}
      </ul>
    </section>`
  );
}

function unitLogs({ record, failures, logs }: RunPage): Content {
  const reruns = new Map(failures.map(({ unit, rerun }) => [unit, rerun]));
  const entry = (unit: UnitRecord, index: number): Content => {
    const log = logs.get(unit);
    const rerun = reruns.get(unit);
    const absence = unit.attempts === 0 ? "It did not run." : log ? "It printed nothing." : "Its log was not kept.";
    return html`<details ${unit.status === "failed" && "open"}>
      <summary>
        <b>${readableName(unit.name)}</b> ${badge(unit.status)} <span class="faint">${unitRemarks(unit)}</span>
      </summary>
      <div id="${anchorOf(index)}">
        ${!!log?.omittedBytes && html`<p class="faint">The first ${log.omittedBytes} bytes are only in <code>${unit.log}</code></p>`}
        ${log?.text ? html`<pre>${log.text}</pre>` : !log?.omittedBytes && html`<p class="faint">${absence}</p>`}
        ${rerun && html`<p><span class="faint">Rerun:</span> <code>${rerun}</code></p>`}
      </div>
    </details>`;
  };
  const entries = record.units.map(entry);
  const whose = (isFailed: boolean): Content =>
    entries.filter((_, at) => (record.units[at]?.status === "failed") === isFailed);
  return (
    entries.length > 0 &&
    html`<section id="logs">
      <h2>Logs</h2>
      ${whose(true)}${whose(false)}
    </section>`
  );
}

export function runPage(page: RunPage): string {
  const { record, isolation, services, criticalPath } = page;
  const head = html`<meta charset="utf-8" />
    <meta http-equiv="Content-Security-Policy" content="${POLICY}" />
    <meta name="viewport" content="width=device-width, initial-scale=1" />
    <title>${readableName(record.target)} ${record.status}</title>`;
  const body = html`${header(record)}
    <main>
      ${isolation && cellGrid(isolation)} ${timeline(record, services, criticalPath)} ${skipChains(record)}
      ${unitLogs(page)}
    </main>`;
  return `<!doctype html>\n<html lang="en">\n<head>${head.source}<style>${STYLE}</style></head>\n<body>${body.source}</body>\n</html>\n`;
}
