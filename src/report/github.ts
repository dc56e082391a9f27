import { failureLines, type Failure, type Outcome } from "./failures.js";
import { html, readableName, type Markup } from "./markup.js";
import { runMessage, tally, unitRemarks } from "./summary.js";
import { formatDuration } from "./text.js";

/** GitHub shows at most this many annotations for a step. Rows are limited because it refuses a summary above 1 MiB. */
const MAX_ANNOTATIONS = 10;
const MAX_ROWS = 300;
/** GitHub keeps only the start of a longer annotation. */
const MAX_ANNOTATION_BYTES = 4096;

const SIGNS: Record<string, string> = { passed: "✅", failed: "❌", skipped: "⏭️" };
const signOf = (status: string): string => SIGNS[status] ?? "⏹️";

const escapeMessage = (message: string): string => message.replace(/[%\r\n]/g, encodeURIComponent);

export function workflowCommand(name: string, message = "", title?: string): string {
  const properties = title === undefined ? "" : ` title=${title.replace(/[%\r\n:,]/g, encodeURIComponent)}`;
  return `::${name}${properties}::${escapeMessage(message)}\n`;
}

/** Shortens a message by cutting out its middle. The first line names the unit, and the cause is usually at the end. */
function fitAnnotation(message: string): string {
  // Measure it as it is sent, so that it fits whether the limit counts characters or bytes.
  const sizeOf = (text: string): number => Buffer.byteLength(escapeMessage(text));
  if (sizeOf(message) <= MAX_ANNOTATION_BYTES) return message;
  const head = `${[...(message.split("\n", 1)[0] as string)].slice(0, 200).join("")}\n...`;
  const characters = [...message];
  let start = characters.length;
  let room = MAX_ANNOTATION_BYTES - sizeOf(head);
  while ((room -= sizeOf(characters[start - 1] as string)) >= 0) start--;
  return head + characters.slice(start).join("");
}

export function annotations({ record, failures, isolation }: Outcome): string {
  const errors = [
    ...(isolation?.violations ?? []).map(({ env, slot, kind, detail }) => [`${env}-${slot}: ${kind}`, detail]),
    ...failures.map((failure) => [failure.unit.name, failureLines(failure).join("\n")]),
  ];
  if (errors.length === 0 && record.status === "failed") errors.push([record.target, runMessage(record)[1]]);
  return errors
    .slice(0, MAX_ANNOTATIONS)
    .map(([title = "", message = ""]) => workflowCommand("error", fitAnnotation(message), readableName(title)))
    .join("");
}

function failureDetails({ unit, lastLines, rerun }: Failure): Markup {
  return html`<details open>
    <summary>${signOf("failed")} <code>${readableName(unit.name)}</code></summary>
    ${lastLines.length > 0 && html`<pre>${lastLines.join("\n")}</pre>`}
    ${rerun && html`<p>Rerun: <code>${rerun}</code></p>`}
  </details>`;
}

/** Builds the job summary as one block of HTML, inside which GitHub interprets no Markdown. */
export function stepSummary({ record, failures, isolation }: Outcome): string {
  const { target, status, durationMs, units, env, slot, runId } = record;
  const failedFirst = [...failures.map(({ unit }) => unit), ...units.filter((unit) => unit.status !== "failed")];
  const rows = failedFirst.slice(0, MAX_ROWS).map((unit) => {
    const cells = [
      `${signOf(unit.status)} ${unit.status}`,
      unit.attempts > 0 ? formatDuration(unit.durationMs) : "",
      unitRemarks(unit),
    ];
    return html`<tr>
      <td><code>${readableName(unit.name)}</code></td>
      ${cells.map((cell) => html`<td>${cell}</td>`)}
    </tr>`;
  });
  const violations = (isolation?.violations ?? [])
    .slice(0, MAX_ROWS)
    .map((one) => html`<li><code>${one.env}-${one.slot}</code> <b>${one.kind}</b>: <code>${one.detail}</code></li>`);
  const page = html`<div>
    <h3>${signOf(status)} <code>${readableName(target)}</code> ${status} in ${formatDuration(durationMs)}</h3>
    <p>${tally(units) || "No units"}; slot ${slot} (${env}), run <code>${runId}</code></p>
    <table>
      <tr>
        ${["Unit", "Result", "Took", "Why"].map((head) => html`<th>${head}</th>`)}
      </tr>
      ${rows}
    </table>
    ${units.length > MAX_ROWS && html`<p>${units.length - MAX_ROWS} more units are not shown.</p>`}
    ${
      violations.length > 0 &&
      html`<ul>
        ${violations}
      </ul>`
    }
    ${failures.slice(0, MAX_ANNOTATIONS).map(failureDetails)}
  </div>`;
  return `\n${page.source}\n\n`;
}
