/**
 * The completion script of each shell. It passes the line so far to the program being typed, and offers its answers.
 */
export const SCRIPTS: Record<string, string> = {
  bash: `_nixfied() {
  local word
  COMPREPLY=()
  while IFS= read -r word; do COMPREPLY+=("$word"); done \\
    < <("\${1/#\\~/$HOME}" completion bash -- "\${COMP_LINE:0:COMP_POINT}" "$2" 2>/dev/null)
}
complete -o default -F _nixfied nixfied`,

  zsh: `#compdef nixfied
_nixfied() {
  local -a offers
  offers=(\${(f)"$(\${~words[1]} completion zsh -- "\${words[1,CURRENT-1]} \${compstate[quote]}$PREFIX" 2>/dev/null)"})
  if (( $#offers )); then _describe nixfied offers; else _files; fi
}
if [[ $funcstack[1] == _nixfied ]]; then _nixfied "$@"; else compdef _nixfied nixfied; fi`,

  fish: `function __nixfied_offers
    set -l program (commandline -opc)[1]
    set -l offers (command $program completion fish -- (commandline -cp | string collect) 2>/dev/null)
    if set -q offers[1]
        printf '%s\\n' $offers
    else
        __fish_complete_path (commandline -ct)
    end
end
complete -c nixfied -f -a '(__nixfied_offers)'`,
};
