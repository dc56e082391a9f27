/** Bash's builtins and keywords, which need no program on PATH. */
const SHELL_WORDS = new Set(
  `. : alias bg bind break builtin caller case cd command compgen complete compopt continue coproc declare dirs disown
  echo enable eval exec exit export false fc fg for function getopts hash help history if jobs kill let local logout
  mapfile popd printf pushd pwd read readarray readonly return select set shift shopt source suspend test time times trap
  true type typeset ulimit umask unalias unset until wait while`.split(/\s+/),
);

/**
 * Returns the program that a script starts first, so that it can be looked up on PATH. Returns undefined when in doubt,
 * such as after a change of PATH or before `||`.
 */
export function firstProgram(script: string): string | undefined {
  const plain =
    /^(?:\s|#.*\n)*(?:(?!PATH=)\w+=[^\s'"`(;&|\\]* +)*(?:exec +)?([A-Za-z][\w.+-]*)(?=[\s;<>]|$)(?! *\(\)| .*\|\|)/;
  const name = plain.exec(script)?.[1];
  return name === undefined || SHELL_WORDS.has(name) ? undefined : name;
}
