import { basename, join, posix } from "node:path";
import { interpolate } from "../../kernel/variables/interpolate.js";
import type { Repository } from "../files/repository.js";
import { splitWords } from "../shell/words.js";
import { parsePorts, type Container, type Mount, type Port } from "./container.js";

/** One stage of a Dockerfile, including what it inherits from the stages that it is based on. */
export interface Dockerfile {
  base: string;
  platform?: string;
  runs: string[];
  /** The project's files that it copies into the image. */
  copies: Mount[];
  /** True if it copies from another stage, which has probably built the project. */
  hasBuiltFiles: boolean;
  workingDir: string;
  entrypoint?: string[];
  command?: string[];
  ports: Port[];
}

function jsonWords(text: string): string[] | undefined {
  try {
    const words: unknown = JSON.parse(text);
    return Array.isArray(words) ? words.map(String) : undefined;
  } catch {
    return undefined;
  }
}

function addCopies(stage: Dockerfile, context: string, text: string): void {
  const words = (jsonWords(text) ?? splitWords(text)).filter((word) => !word.startsWith("--"));
  const destination = words.pop() ?? "";
  stage.hasBuiltFiles ||= text.includes("--from=");
  for (const source of text.includes("--from=") ? [] : words) {
    const isIntoFolder = /\/\.?$|^\.$/.test(destination) && /\.\w+$/.test(source);
    const target = posix.resolve(stage.workingDir, destination, isIntoFolder ? basename(source) : "");
    stage.copies = [...stage.copies, { path: join(context, source).replace(/\/$/, ""), target }];
  }
}

/** Reads the stage that a service is built from. Returns undefined if its Dockerfile is missing. */
export function readDockerfile(repository: Repository, build: Container["build"]): Dockerfile | undefined {
  const { context = ".", dockerfile = "Dockerfile", target } = build ?? {};
  const text = build && repository.read(repository.path(context, dockerfile));
  const stages = new Map<string, Dockerfile>();
  const defaults: Record<string, string> = {};
  let stage: Dockerfile | undefined;
  for (const line of (text ?? "")
    .replace(/^\s*#.*\n/gm, "")
    .replace(/\\\r?\n/g, " ")
    .split("\n")) {
    const [, keyword = "", rest = ""] = /^\s*(\w+)\s+(.*\S)/.exec(line) ?? [];
    const instruction = keyword.toUpperCase();
    const filled = interpolate(rest, defaults, () => "") ?? rest;
    if (instruction === "ARG" || instruction === "ENV") {
      for (const [name = "", value] of splitWords(filled).map((word) => word.split(/=(.*)/s)))
        if (value !== undefined) defaults[name] = value;
    } else if (instruction === "FROM") {
      const [base = "", , name = ""] = filled.split(/\s+/).filter((word) => !word.startsWith("--"));
      const platform = /--platform=(\S+)/.exec(filled)?.[1];
      stage = {
        base,
        platform,
        runs: [],
        copies: [],
        hasBuiltFiles: false,
        workingDir: "/",
        ports: [],
        ...stages.get(base),
      };
      stages.set(name, stage);
    }
    if (stage === undefined) continue;
    if (instruction === "RUN")
      stage.runs = [...stage.runs, jsonWords(rest)?.join(" ") ?? rest.replace(/^(--\S+\s+)+/, "")];
    else if (instruction === "COPY" || instruction === "ADD") addCopies(stage, context, filled);
    else if (instruction === "WORKDIR") stage.workingDir = posix.resolve(stage.workingDir, filled);
    else if (instruction === "EXPOSE") stage.ports = [...stage.ports, ...filled.split(/\s+/).flatMap(parsePorts)];
    else if (instruction === "CMD") stage.command = jsonWords(rest) ?? ["sh", "-c", rest];
    else if (instruction === "ENTRYPOINT") stage.entrypoint = jsonWords(rest) ?? ["sh", "-c", rest];
  }
  return (target && stages.get(target)) || stage;
}
