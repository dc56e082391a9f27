import type { IsolationReport, Violation } from "../../kernel/isolation/report.js";
import { html, type Markup } from "../markup.js";
import { formatDuration } from "../text.js";

const distinct = <Value>(values: Value[]): Value[] => [...new Set(values)];

function violationItem({ env, slot, kind, detail }: Violation, index: number): Markup {
  return html`<li id="violation-${index}">
    <span class="badge failed">${kind}</span> <b>${env}-${slot}</b> ${detail}
  </li>`;
}

/** Draws the cells as a table, with a row for each environment and a column for each slot. */
export function cellGrid({ cells, violations, observer, notObserved = [] }: IsolationReport): Markup {
  const slots = distinct(cells.map(({ slot }) => slot)).sort((left, right) => left - right);
  const cellAt = (env: string, slot: number): Markup => {
    const isHere = (other: { env: string; slot: number }): boolean => other.env === env && other.slot === slot;
    const cell = cells.find(isHere);
    if (cell === undefined) return html`<td></td>`;
    const kinds = distinct(violations.filter(isHere).map(({ kind }) => kind));
    const links = kinds.map((kind) => {
      const first = violations.findIndex((other) => isHere(other) && other.kind === kind);
      return html`<div>
        <a href="#violation-${first}"><b>${kind}</b></a>
      </div>`;
    });
    return html`<td class="cell ${kinds.length > 0 ? "failed" : cell.status}">
      ${kinds.length > 0 ? links : html`<div><b>${cell.status}</b></div>`}
      <div class="faint">${formatDuration(cell.durationMs)} <code>${cell.runId}</code></div>
    </td>`;
  };
  const rows = distinct(cells.map(({ env }) => env)).map(
    (env) =>
      html`<tr>
        <th scope="row">${env}</th>
        ${slots.map((slot) => cellAt(env, slot))}
      </tr>`,
  );
  return html`<section id="cells">
      <h2>Cells</h2>
      <div class="grid">
        <table>
          <tr>
            <th></th>
            ${slots.map((slot) => html`<th scope="col">slot ${slot}</th>`)}
          </tr>
          ${rows}
        </table>
      </div>
      <p class="faint">Observed by ${observer}. A cell's own page: <code>nixfied runs ${"<id>"} --html</code></p>
      ${notObserved.length > 0 && html`<p class="faint">Not observed: ${notObserved.join("; ")}.</p>`}
    </section>
    ${
      violations.length > 0 &&
      html`<section id="violations">
        <h2>Violations</h2>
        <ul>
          ${violations.map(violationItem)}
        </ul>
      </section>`
    }`;
}
