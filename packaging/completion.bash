# shellcheck shell=bash
# Completes commands, flags and their choices from the program's own help, and otherwise file names.
_hallmap() {
    local word=$2 before=$3 words
    if ((COMP_CWORD == 1)); then
        words=$("$1" --help | awk '/^  [a-z]/ && $1 != "hallmap" { print $1 }')
    elif [[ $word == -* ]]; then
        words=$("$1" "${COMP_WORDS[1]}" --help 2>/dev/null | awk '/^  --/ { print $1 }')
    else
        words=$("$1" "${COMP_WORDS[1]}" --help 2>/dev/null | awk -v flag="$before" '$1 == flag && gsub(/\|/, " ", $2) { print $2 }')
    fi
    mapfile -t COMPREPLY < <(compgen -W "$words" -- "$word")
}
complete -o default -F _hallmap hallmap
