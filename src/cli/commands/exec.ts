import { prepareExec } from "../../api/runs/exec.js";
import { usageError } from "../../model/errors.js";
import type { Handler } from "../invocation.js";
import { placeOf } from "../running/request-of.js";
import { runOrShowPlan } from "../running/start-run.js";

export const exec: Handler = async (invocation) => {
  const { operands, args, loader } = invocation;
  const [program, ...words] = [...operands, ...args.rest];
  if (program === undefined) throw usageError("exec: missing the command. Usage: nixfied exec -- <command>");
  return runOrShowPlan(invocation, await prepareExec(loader, [program, ...words], placeOf(args)));
};
