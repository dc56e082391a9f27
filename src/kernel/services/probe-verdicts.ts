import { toCanonicalNix } from "../../model/canonical.js";
import type { ProbeStep } from "../../model/types.js";

export interface Verdict {
  ok: boolean;
  detail: string;
}

export interface HttpAnswer {
  status: number;
  body: string;
}

type Step<Kind extends ProbeStep["kind"]> = Extract<ProbeStep, { kind: Kind }>;

export function excerpt(text: string): string {
  return JSON.stringify(text.length > 200 ? `${text.slice(0, 200)}...` : text);
}

export function judgeHttp(step: Step<"http">, { status, body }: HttpAnswer): Verdict {
  const statusFits = step.status === null ? status >= 200 && status < 400 : status === step.status;
  if (!statusFits)
    return { ok: false, detail: `status ${status}, expected ${step.status ?? "200 to 399"}; body ${excerpt(body)}` };
  if (step.bodyIncludes !== null && !body.includes(step.bodyIncludes)) {
    return { ok: false, detail: `the body lacks ${excerpt(step.bodyIncludes)}: ${excerpt(body)}` };
  }
  return { ok: true, detail: `status ${status}` };
}

function parsedObject(text: string): Record<string, unknown> | undefined {
  try {
    const value: unknown = JSON.parse(text);
    return typeof value === "object" && value !== null ? (value as Record<string, unknown>) : undefined;
  } catch {
    return undefined;
  }
}

export function judgeJsonRpc(step: Step<"jsonrpc">, { status, body }: HttpAnswer): Verdict {
  const answer = parsedObject(body);
  if (answer?.error) return { ok: false, detail: `error ${excerpt(JSON.stringify(answer.error))}` };
  if (status !== 200 || answer === undefined || !("result" in answer)) {
    return { ok: false, detail: `no JSON-RPC result: status ${status}, body ${excerpt(body)}` };
  }
  const result = `result ${JSON.stringify(answer.result).slice(0, 200)}`;
  const fits = step.result === null || toCanonicalNix(step.result) === toCanonicalNix(answer.result);
  return { ok: fits, detail: fits ? result : `${result}, expected ${JSON.stringify(step.result)}` };
}
