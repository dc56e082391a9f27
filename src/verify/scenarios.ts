import { spawn } from "node:child_process";
import { cpSync, writeFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { withTemporaryFolder } from "../host/temporary-folder.js";
import { onLines } from "../host/network/local-socket.js";
import { failure, usageError } from "../model/errors.js";
import { findPeer } from "../runtime/peers.js";
import { product } from "../runtime/product.js";
import type { StopControl } from "../runtime/stop-control.js";
import type { Check, Subject } from "./check.js";
import { MessageFold } from "./messages.js";
import { tagExpression, tagsIn } from "./tags.js";

export interface ScenarioRequest extends Subject {
  tags: string[];
  /** Text that a scenario's name must hold. */
  name: string | undefined;
  stop: StopControl;
  onCheck(check: Check): void;
}

const MAX_WORKERS = 12;
const FEATURES = join(product.folder, "../features");

/** Sets up a folder to run cucumber in, where it cannot find the user's own configuration. */
function prepare(folder: string, { runtime, runtimeFiles, tags, name }: ScenarioRequest): void {
  const profile = {
    import: ["steps.mjs"],
    format: ["message"],
    tags: tagExpression(tags, tagsIn(FEATURES)),
    name: name === undefined ? [] : [name.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&")],
    // Use one more worker than processors, since scenarios partly wait. The few that a name selects run faster without
    // workers.
    parallel: name === undefined ? Math.min(availableParallelism() + 1, MAX_WORKERS) : 0,
    worldParameters: { runtime, runtimeFiles },
  };
  cpSync(FEATURES, join(folder, "features"), { recursive: true });
  writeFileSync(
    join(folder, "steps.mjs"),
    `import ${JSON.stringify(pathToFileURL(join(product.folder, "steps.js")))};`,
  );
  writeFileSync(join(folder, "cucumber.json"), JSON.stringify({ default: profile }));
}

async function runCucumber(program: string, cwd: string, { stop, onCheck }: ScenarioRequest): Promise<void> {
  // Drop cucumber's variables: a token meant for the user's own suite would make it upload this report.
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith("CUCUMBER_"));
  const env = { ...Object.fromEntries(inherited), FORCE_COLOR: "0" };
  const child = spawn(process.execPath, [program], { cwd, env, stdio: ["ignore", "pipe", "pipe"] });
  // The workers share the child's pipes, so those close only once every scenario is cleaned up.
  const closed = new Promise((resolve, reject) => child.once("close", resolve).once("error", reject));
  const stopListening = stop.onRequest(() => child.kill("SIGTERM"));
  const fold = new MessageFold();
  let complaints = "";
  child.stderr.setEncoding("utf8").on("data", (text: string) => (complaints += text));
  onLines(child.stdout, (line) => {
    const check = stop.signal === undefined && /^\{.*\}$/s.test(line) ? fold.take(JSON.parse(line)) : undefined;
    if (check !== undefined) onCheck(check);
  });
  await closed.finally(stopListening);
  if (stop.signal !== undefined) return;
  const unfinished = fold.unfinished();
  unfinished.forEach(onCheck);
  if (fold.hasFinished || unfinished.length > 0) return;
  const said = complaints.split("\n").filter((line) => line.trim() !== "" && !/^\s+at /.test(line));
  const badTags = said.find((line) => /tag expression/i.test(line));
  throw badTags
    ? usageError(`--tags: ${badTags.replace(/^.*?Error: /, "")}`)
    : failure("cucumber did not finish", ...said);
}

/** Runs the shipped features against a runtime. */
export async function runScenarios(request: ScenarioRequest): Promise<void> {
  const program = join(dirname(findPeer("@cucumber/cucumber", "verify")), "bin/cucumber.js");
  await withTemporaryFolder("verify", async (folder) => {
    prepare(folder, request);
    await runCucumber(program, folder, request);
  });
}
