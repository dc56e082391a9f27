/** The bash builtins that behave the same in a new shell and in a fork of a running one. */
const NEUTRAL_BUILTINS = new Set(": cd echo exit false printf pwd test true".split(" "));

/** The rest of bash's builtins, and its keywords. */
const SHELL_WORDS = new Set(
  `. alias bg bind break builtin caller case command compgen complete compopt continue coproc declare dirs disown enable
  eval exec export fc fg for function getopts hash help history if jobs kill let local logout mapfile popd pushd read
  readarray readonly return select set shift shopt source suspend time times trap type typeset ulimit umask unalias unset
  until wait while`.split(/\s+/),
);

const COMMAND = /^ *([\w./:+-]+)(?: [\w ./:=,@%+'"<>*${}-]*)?$/;
const VARIABLE = /\$(?:([A-Z]\w*)|\{([A-Z]\w*)\})?/g;

/**
 * Whether a script may run in a fork of a running shell without noticing. It must be one line of neutral builtins, and
 * use only variables from `env`. External programs are ruled out, because they could see a different parent or session.
 */
export function isPlainScript(script: string, env: Record<string, string>): boolean {
  const isNeutral = (command: string): boolean => NEUTRAL_BUILTINS.has(COMMAND.exec(command)?.[1] ?? "");
  const variables = Array.from(script.matchAll(VARIABLE), ([, bare, braced]) => bare ?? braced ?? "");
  return script.split(/&&|\|\||;/).every(isNeutral) && variables.every((name) => Object.hasOwn(env, name));
}

/**
 * Returns the program that a script starts first, so that it can be looked up on PATH. Returns undefined when in doubt,
 * such as after a change of PATH or before `||`.
 */
export function firstProgram(script: string): string | undefined {
  const plain =
    /^(?:\s|#.*\n)*(?:(?!PATH=)\w+=[^\s'"`(;&|\\]* +)*(?:exec +)?([A-Za-z][\w.+-]*)(?=[\s;<>]|$)(?! *\(\)| .*\|\|)/;
  const name = plain.exec(script)?.[1];
  return name === undefined || SHELL_WORDS.has(name) || NEUTRAL_BUILTINS.has(name) ? undefined : name;
}
