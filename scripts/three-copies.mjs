import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { request } from "node:http";
import { json } from "node:stream/consumers";
import { makeWorktrees, runInEach } from "./sample-worktrees.mjs";
import { run } from "./set-up.mjs";

/**
 * Calls the sample's API at a checkout's address. Node does not resolve `*.localhost` as a browser does.
 * @param {string} url @param {object} change @param {string} cookie
 * @returns {Promise<{ cookie: string, notes: { body: string }[] }>}
 */
async function post(url, change, cookie = "") {
  const { host, port } = new URL(url);
  const sent = request({ host: "127.0.0.1", port, path: "/api", method: "POST", headers: { host, cookie } });
  const [answer] = await once(sent.end(JSON.stringify(change)), "response");
  return { .../** @type {{ notes: [] }} */ (await json(answer)), cookie: answer.headers["set-cookie"]?.[0] ?? "" };
}

/** Writes a note in each copy, and says whether each then holds only its own. @param {string[]} urls @returns {Promise<boolean>} */
async function haveOwnData(urls) {
  const noteOf = (/** @type {string} */ url) => `Written at ${url}`;
  for (const url of urls) await post(url, { body: noteOf(url) }, (await post(url, { name: "npm start" })).cookie);
  const answers = await Promise.all(urls.map((url) => post(url, {})));
  return answers.every(({ notes }, at) => notes.length === 1 && notes[0]?.body === noteOf(urls[at] ?? ""));
}

/** @returns {Promise<number>} the exit code with which to go on */
async function letUserLook() {
  console.error("\nINFO: open those links, log in to each, and edit title.js in one of the folders. Enter goes on.");
  const { stdin } = process;
  const code = await Promise.race([
    Promise.race([once(stdin, "data"), once(stdin, "end")]).then(() => 0),
    once(process, "SIGINT").then(() => 130),
  ]);
  stdin.destroy();
  return code;
}

/**
 * Brings three worktrees of the notes sample up. On a terminal they stay up until the user presses Enter.
 * @param {string} folder @param {string[]} nixfied @param {NodeJS.ProcessEnv} env @returns {Promise<number>}
 */
export async function showThreeCopies(folder, nixfied, env) {
  const worktrees = makeWorktrees(folder, "notes", ["main", "feature", "bugfix"]);
  const [node = "", ...program] = nixfied;
  const options = { cwd: worktrees[0], env };
  try {
    const exitCode = (await runInEach(worktrees, [...nixfied, "up"], env)) || (await run([...nixfied, "ps"], options));
    if (exitCode !== 0) return exitCode;
    const urls = worktrees.map((cwd) => execFileSync(node, [...program, "url"], { cwd, env, encoding: "utf8" }).trim());
    if (await haveOwnData(urls)) return process.stdin.isTTY ? await letUserLook() : 0;
    console.error("ERROR: a copy does not show its own note alone");
    return 1;
  } finally {
    await run([...nixfied, "down", "--all"], options);
  }
}
