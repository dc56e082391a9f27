import type { PathStep } from "../../kernel/runs/critical-path.js";
import type { RunRecord, UnitRecord } from "../../kernel/runs/records.js";
import { unitSpan, type ServiceSpan, type Span } from "../../kernel/runs/run-story.js";
import { html, readableName, type Content, type Markup } from "../markup.js";
import { unitRemarks } from "../summary.js";
import { formatDuration } from "../text.js";

/** Anchors use a unit's position, because its name may contain any character. */
export const anchorOf = (index: number): string => `unit-${index}`;

const row = (label: Content, track: Content, time: string, kind = ""): Markup =>
  html`<div class="row ${kind}">
    ${label}
    <div class="track">${track}</div>
    <span>${time}</span>
  </div>`;

export function timeline(record: RunRecord, services: ServiceSpan[], path: PathStep[]): Markup {
  const totalMs = Math.max(1, record.durationMs);
  const percent = (ms: number): string => ((100 * Math.min(ms, totalMs)) / totalMs).toFixed(2);
  const lengthOf = ({ fromMs, toMs }: Span): string => formatDuration(toMs - fromMs);
  const bar = (span: Span, kind: string): Markup => {
    const place = `left:${percent(span.fromMs)}%;width:${percent(span.toMs - span.fromMs)}%`;
    const title = `${kind}: ${lengthOf(span)}, from ${formatDuration(span.fromMs)}`;
    return html`<span class="bar ${kind}" style="${place}" role="img" title="${title}"></span>`;
  };
  const onPath = new Set(path.map(({ kind, name }) => `${kind} ${name}`));
  const classOf = (kind: PathStep["kind"], name: string): string =>
    onPath.has(`${kind} ${name}`) ? `${kind} critical` : kind;
  const stepName = ({ kind, name }: PathStep): string => (kind === "service" ? `service ${name}` : readableName(name));

  const serviceRow = (name: string): Markup => {
    const spans = services.filter(({ service }) => service === name);
    const bars = spans.map((span) => bar(span, span.hasFailed ? `${span.state} failed` : span.state));
    return row(
      html`<span><span class="faint">service</span> ${name}</span>`,
      bars,
      lengthOf(spans[0] as Span),
      classOf("service", name),
    );
  };
  const unitRow = (unit: UnitRecord, index: number): Markup => {
    const span = unitSpan(record, unit);
    const label = html`<a href="#${anchorOf(index)}" title="${readableName(unit.name)}">${readableName(unit.name)}</a>`;
    if (span === undefined) return row(label, [unit.status, unitRemarks(unit)].filter(Boolean).join(": "), "", "unit");
    return row(label, bar(span, unit.status), lengthOf(span), classOf("unit", unit.name));
  };
  const startOf = (unit: UnitRecord): number => unitSpan(record, unit)?.fromMs ?? Number.MAX_SAFE_INTEGER;
  const inOrder = [...record.units.entries()].sort(([, left], [, right]) => startOf(left) - startOf(right));
  const ticks = [0, 1, 2, 3].map((quarter) => html`<span>${formatDuration((totalMs * quarter) / 4)}</span>`);
  return html`<section id="timeline">
    <h2>Timeline</h2>
    ${row(html`<span></span>`, html`<div class="axis">${ticks}</div>`, formatDuration(record.durationMs))}
    ${[...new Set(services.map(({ service }) => service))].map(serviceRow)}
    ${inOrder.map(([index, unit]) => unitRow(unit, index))}
    ${path.length > 0 && html`<p id="critical-path"><span class="path">Critical path:</span> ${path.map(stepName).join(" → ")}</p>`}
    ${services.length > 0 && html`<p class="faint">A service is striped while it starts, and its time is that of its start.</p>`}
  </section>`;
}
