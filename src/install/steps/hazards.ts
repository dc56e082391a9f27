import { basename, join } from "node:path";
import type { Repository } from "../files/repository.js";
import type { Statement } from "../shell/statements.js";
import { DATABASE_CLIENT, shortFormOf, kindOf, namePart } from "./kinds.js";

const REMOTE_COMMAND =
  /^(gh|glab|aws|gcloud|gsutil|az|kubectl|helm|terraform|pulumi|ssh|scp|rsync|vercel|netlify|fly|flyctl|heroku|wrangler|firebase deploy|twine|codecov|coveralls|codeclimate\S*|sonar-scanner|semantic-release|(npm|yarn|pnpm|bun|cargo|poetry|uv|gem) (publish|push)|git push)( |$)/;
const CHANGES_MACHINE = /^(sudo|su|systemctl|service|sysctl|mount|useradd|kill|pkill|killall|chown|Xvfb)$/;
const REWRITES = /^--(write|fix)$/;
const NEVER_ENDS = /--watch(All)?(?![\w-]|=false)|\bnodemon\b|tail -f/;
const PUBLISHES = namePart("publish|deploy|release|upload|push|notify");
const OF_A_DATABASE = namePart("migrate|migrations?|db|prisma|drizzle-kit|sqitch");
const HARMLESS_PATH = /^(\/dev\/|\/tmp(\/|$)|\/(usr\/)?bin\/|\$\{?(GITHUB_|RUNNER_TEMP|TMPDIR))/;

export const isEnvFile = (path: string): boolean => /^\.env($|\.)/.test(basename(path));

/** Returns why a statement must not run in `ci`, even inside the project's own scripts, or undefined if it may. */
export function hazardOf({ commands, writes, text }: Statement): string | undefined {
  if (commands.some((words) => REMOTE_COMMAND.test(shortFormOf(words)))) return "it reaches another machine";
  if (commands.some(([program]) => program === "sudo")) return "it changes the machine";
  if (commands.some((words) => words.some((word) => REWRITES.test(word)))) return "it rewrites your files";
  const targets = commands.flatMap((words) =>
    /^(cp|mv|tee|ln)$/.test(words[0] ?? "") ? (words.at(-1) as string) : [],
  );
  const isGuarded = /^(if|test|\[) |^cp -\w*n/.test(text);
  if (!isGuarded && [...writes, ...targets].some(isEnvFile)) return "it overwrites your file of variables";
  return NEVER_ENDS.test(text) ? "it watches for changes and never ends" : undefined;
}

/**
 * Returns why a statement that was written for a throwaway CI machine or a container must not run in a developer's
 * checkout, or undefined if it may.
 */
export function checkoutHazardOf(repository: Repository, statement: Statement, folder: string): string | undefined {
  const { commands, writes, text } = statement;
  const has = (pattern: RegExp): boolean => commands.some((words) => pattern.test(words.join(" ")));
  const isRemote = /\b(curl|wget)\b[^]*https?:\/\/(?!localhost|127\.0\.0\.1)[\w-]+\./.test(text);
  const publishes = commands.some(
    (words) =>
      kindOf(words) !== "noise" && PUBLISHES.test(shortFormOf(words)) && !OF_A_DATABASE.test(shortFormOf(words)),
  );
  if (isRemote || publishes) return "it reaches another machine";
  if (commands.some(([program = ""]) => CHANGES_MACHINE.test(program))) return "it changes the machine";
  if (has(/^git (?!rev-parse|log|describe|ls-files)/)) return "it is meant for a clean checkout";
  const isUserFile = (path: string): boolean =>
    !HARMLESS_PATH.test(path) && !path.endsWith(".log") && (/[$~*]/.test(path) || repository.has(join(folder, path)));
  if (has(/^(rm|mv|cp|ln|patch|truncate|sed .*-i|sed -\w*i|gofmt .*-w)\b/) || writes.some(isUserFile))
    return "it changes your files";
  const paths = commands.flatMap((words) =>
    DATABASE_CLIENT.test(words[0] ?? "") ? words.filter((word) => !/\s/.test(word)) : words,
  );
  const outsidePath = [...paths, ...writes].find((word) => /^(\/\w|~)/.test(word) && !HARMLESS_PATH.test(word));
  return outsidePath && `it uses the path ${outsidePath}`;
}
