// CI steps often keep a log or a pid in /tmp. All slots share that folder, so such a file moves to the run's own.
import { parse } from "unbash";
import { isShellScript } from "../shell/options.js";
import { nodesIn } from "../shell/syntax.js";
import type { Step } from "./step.js";

const LOG_IN_TMP = /^("?)\/tmp\/([\w${}.-]+\.(?:log|pid))\1$/;

function moved(script: string, stays: (name: string) => boolean): string {
  const words = script.includes("/tmp/") ? nodesIn(parse(script)).filter((node) => node.type === "Word") : [];
  return words
    .toSorted((left, right) => right.pos - left.pos)
    .reduce((text, { pos, end }) => {
      const name = LOG_IN_TMP.exec(script.slice(pos, end))?.[2];
      return name === undefined || stays(name) ? text : `${text.slice(0, pos)}"$TMPDIR/${name}"${text.slice(end)}`;
    }, script);
}

/** Moves the logs of a job's steps. One stays if the job also names it where it cannot be changed, as in a variable. */
export function withOwnLogs<Some extends Step & { lines?: string[] }>(steps: Some[]): Some[] {
  const moveAll = (stays: (name: string) => boolean): Some[] =>
    steps.map((step) =>
      isShellScript(step.shell)
        ? { ...step, script: moved(step.script, stays), lines: step.lines?.map((line) => moved(line, stays)) }
        : step,
    );
  const rest = JSON.stringify(moveAll(() => false).map(({ script, env }) => [script, [...env.values()]]));
  return moveAll((name) => rest.includes(`/tmp/${name}`));
}
