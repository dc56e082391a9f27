// What a program's arguments say of the files that it changes, the hosts that it dials and the commands that it starts.
import { basename } from "node:path";
import { flagValues, operandsOf } from "../shell/words.js";
import type { Program } from "./program-table.js";

/** The long flags with which most tools are told where to write. */
const OUTPUT_FLAG =
  /^--?(out(put)?(-?(dir|file|path|document))?|outputFile\.\w+|junit-?(xml|file)|log-?(file|junit)|basetemp|coverprofile|coverage(Directory|-(clover|cobertura|html|xml))|html|[\w-]*report-?(dir|file))$/i;
/** A report's format with its file, as in `--cov-report=xml:coverage.xml` or `--reporter-options output=junit.xml`. */
const REPORT_FILE = /^(?:--[\w-]+=)?(?:(?:xml|html|json|lcov|junit):|(?:output|mochaFile)=)([^,]+)/;
/** The names of files that hold tests, such as `test.js`, `cart.spec.ts`, `test_cart.py` and `test/run.js`. */
const TEST_FILE = /\/(tests?|[^/]+[._](test|spec)|(tests?|spec|e2e)\/(index|run|all))\.\w+$|\/test_\w+\.py$/;
/** Commands that act outside a copy, and whose words could hardly mean anything else. */
const OUTSIDE_COMMANDS = [
  "(sudo|ssh|scp|pkill|killall|kubectl|systemctl) \\S+",
  "(docker|podman)[ -](compose|run|rmi?|exec|push|stop|kill|system|volume|container|image|network)",
  "(apt|apt-get|brew|dnf|yum|playwright) (install\\S*|remove)",
  "git push|(npm|pnpm|yarn|cargo) publish",
];
const OUTSIDE_COMMAND = new RegExp(`(?<= )(${OUTSIDE_COMMANDS.join("|")})(?= )`);

/** Whether a program is a file of tests, which is trusted as far as a test runner is. */
export const isProjectsTest = (program: string): boolean => !program.startsWith("/") && TEST_FILE.test(program);

/**
 * Finds a command that acts outside a copy in the arguments of a program that is not understood. That program may be a
 * wrapper, or an interpreter with code such as `run(["docker", "rm"])`.
 */
export function outsideCommandAmong(args: string[]): string | undefined {
  return OUTSIDE_COMMAND.exec(` ${args.join(" ")} `.replace(/[\s'"`,;&|=()[\]]+/g, " "))?.[0];
}

/** The files that sed or perl edits in place. */
function filesAfterScript(args: string[]): string[] {
  const isScriptFlag = (word = ""): boolean => /^(-[a-zA-Z]*[ef]|--expression)$/.test(word);
  // The empty word is the backup suffix that BSD's sed demands.
  const operands = operandsOf(args.filter((word, at) => word !== "" && !isScriptFlag(args[at - 1])));
  return args.some((word) => isScriptFlag(word.replace(/=.*/s, ""))) ? operands : operands.slice(1);
}

function operandsChangedBy(args: string[], { does, paths }: Program): string[] {
  // A download is saved under the last part of its URL, and dd names its file as `of=path`.
  const operands = operandsOf(args).map((word) => (does === "fetches" ? basename(word) : word.replace(/^of=/, "")));
  if (paths === "afterScript") return filesAfterScript(args);
  if (paths === "afterFirst") return operands.slice(1);
  if (paths === "last") return operands.slice(-1);
  return paths === "all" ? operands : [];
}

/** The paths that a program's arguments tell it to write or delete. `facts` is its row in the table, if it has one. */
export function pathsChangedBy(args: string[], facts: Program | undefined): string[] {
  const isShortFlag = (flag: string): boolean =>
    facts?.outputs !== undefined && new RegExp(`^(${facts.outputs})$`).test(flag);
  const flags = args
    .map((word) => word.replace(/=.*/s, ""))
    .filter((flag) => OUTPUT_FLAG.test(flag) || isShortFlag(flag));
  const attached = args.filter((word) => /^-\w[^=]*[./]/.test(word) && isShortFlag(word.slice(0, 2)));
  return [
    ...(facts === undefined ? [] : operandsChangedBy(args, facts)),
    ...operandsOf(flagValues(args, ...flags)),
    // Node's test runner takes these two words for its own streams. To other programs they are files.
    ...operandsOf(flagValues(args, "--test-reporter-destination")).filter((path) => !/^std(out|err)$/.test(path)),
    ...attached.map((word) => word.slice(2)),
    ...args.flatMap((word) => REPORT_FILE.exec(word)?.[1] ?? []),
  ];
}

const hostOf = (url: string): string => url.replace(/^\w+:\/\/([^/@]*@)?/, "").replace(/(:[^\]]*|[/?].*)$/s, "");

/** The hosts that a client's arguments name. A web client takes only URLs, and a database's also takes a flag. */
export function hostsAmong(args: string[], isWebClient: boolean): string[] {
  const ofUrls = args.filter((word) => /^\w+:\/\//.test(word)).map(hostOf);
  if (isWebClient) return [...ofUrls, ...args.filter((word) => /^(localhost|127\.)/.test(word)).map(hostOf)];
  const inWords = args.flatMap((word) => /(?:^-h|^(?:\w+=\S+ )*host=)(\S+)/.exec(word)?.[1] ?? []);
  // A host that begins with a slash is the folder of a socket on this machine.
  return [...ofUrls, ...flagValues(args, "-h", "--host"), ...inWords].filter((host) => !host.startsWith("/"));
}
