/** A program that runs the rest of its arguments as a command. */
export interface Wrapper {
  /** A pattern for its first one or two words. */
  is: string;
  /** A pattern for its flags that take a value. */
  valued?: string;
  /** The number of its own operands, which come before the command. */
  operands?: number;
  /** A pattern for the flags that it can be followed through, if it has others that change what it runs. */
  only?: string;
}

export const ASSIGNMENT = /^[A-Za-z_]\w*=/;

const WRAPPERS: Wrapper[] = [
  { is: "nohup|setsid|builtin|cross-env|chronic|unbuffer|bundle exec|composer exec|tini|dumb-init|busybox" },
  { is: "exec", valued: "-a" },
  { is: "command", only: "-p" },
  { is: "time", valued: "-f", only: "-[pvf]" },
  { is: "env", valued: "-u|--unset", only: "-[iu]?|--unset.*|--ignore-environment" },
  { is: "sudo|doas", valued: "-[ugCDhp]|--user" },
  { is: "g?timeout", valued: "-[ks]|--kill-after|--signal", operands: 1 },
  { is: "nice|ionice|stdbuf", valued: "-[ncioe]" },
  { is: "xvfb-run", valued: "-[efnpsw]|--server-args" },
  {
    is: "npx|bunx|bun x|pnpx|(npm|pnpm|yarn) (exec|dlx)",
    valued: "-p|--package",
    only: "-[ypq]|--(yes|no|package|quiet|offline|prefer).*",
  },
  { is: "dotenv|env-cmd|dotenvx run", valued: "-[efvr]|--file|--env-file|--environments" },
  { is: "(uv|poetry|pipenv|pdm|hatch) run|uvx", valued: "-p|--(with|python|group|extra|package|env-file|from)" },
  { is: "godotenv", valued: "-f" },
];

const PATTERNS = new Map<string, RegExp>();

function matches(pattern: string, text: string): boolean {
  if (!PATTERNS.has(pattern)) PATTERNS.set(pattern, new RegExp(`^(${pattern})$`));
  return (PATTERNS.get(pattern) as RegExp).test(text);
}

/** Splits off the first wrapper of a command, with its own arguments. Returns undefined if it begins with none. */
export function splitWrapper(words: string[], wrappers = WRAPPERS): { own: string[]; inner: string[] } | undefined {
  const names = [(words[0] ?? "").replace(/^(\/usr)?\/bin\//, ""), words[1]];
  for (const { is, valued = "", operands = 0, only = ".*" } of wrappers) {
    let at = [2, 1].find((count) => matches(is, names.slice(0, count).join(" ")));
    if (at === undefined) continue;
    for (let flag = words[at]; flag?.startsWith("-"); flag = words[at]) {
      if (flag !== "--" && !matches(only, flag)) return undefined;
      at += matches(valued, flag) ? 2 : 1;
    }
    at += operands;
    // dotenv-cli's `-c` may have a value or not, so its command is found by the dashes.
    if (names[0] === "dotenv" && words.includes("--")) at = words.indexOf("--") + 1;
    while (ASSIGNMENT.test(words[at] ?? "")) at++;
    // hatch takes a matrix filter, and an environment's name before the program, as in `+py=3.12 test:pip`.
    while (names[0] === "hatch" && words[at]?.startsWith("+")) at++;
    const [program, ...args] = words.slice(at);
    if (program === undefined) return undefined;
    const inner = names[0] === "hatch" ? program.replace(/^[\w.-]+:(?=(python3?|pip|uv)$)/, "") : program;
    return { own: words.slice(0, at), inner: [inner, ...args] };
  }
  return undefined;
}

/** Removes the wrappers in front of a command's program. */
export function unwrapped(words: string[], wrappers = WRAPPERS): string[] {
  let rest = words;
  for (let split = splitWrapper(rest, wrappers); split; split = splitWrapper(rest, wrappers)) rest = split.inner;
  return rest;
}
