/** Bash's builtins that act alike in a fresh shell and in a fork of another. */
const NEUTRAL_BUILTINS = new Set(": cd echo exit false printf pwd test true".split(" "));

/** Its other builtins, and its keywords. */
const SHELL_WORDS = new Set(
  `. alias bg bind break builtin caller case command compgen complete compopt continue coproc declare dirs disown enable
  eval exec export fc fg for function getopts hash help history if jobs kill let local logout mapfile popd pushd read
  readarray readonly return select set shift shopt source suspend time times trap type typeset ulimit umask unalias unset
  until wait while`.split(/\s+/),
);

const COMMAND = /^ *([\w./:+-]+)(?: [\w ./:=,@%+'"<>*${}-]*)?$/;
const VARIABLE = /\$(?:([A-Z]\w*)|\{([A-Z]\w*)\})?/g;

/**
 * Whether a script is one line of builtins that cannot tell which shell process runs them, with no variable but the
 * environment's. A program could tell, by its parent or its session.
 */
export function isPlainScript(script: string, env: Record<string, string>): boolean {
  const isNeutral = (command: string): boolean => NEUTRAL_BUILTINS.has(COMMAND.exec(command)?.[1] ?? "");
  const variables = Array.from(script.matchAll(VARIABLE), ([, bare, braced]) => bare ?? braced ?? "");
  return script.split(/&&|\|\||;/).every(isNeutral) && variables.every((name) => Object.hasOwn(env, name));
}

/** The program that a script begins with, where that is plain. Nothing can have changed PATH by then. */
export function firstProgram(script: string): string | undefined {
  const plain =
    /^(?:\s|#.*\n)*(?:(?!PATH=)\w+=[^\s'"`(;&|\\]* +)*(?:exec +)?([A-Za-z][\w.+-]*)(?=[\s;<>]|$)(?! *\(\)| .*\|\|)/;
  const name = plain.exec(script)?.[1];
  return name === undefined || SHELL_WORDS.has(name) || NEUTRAL_BUILTINS.has(name) ? undefined : name;
}
