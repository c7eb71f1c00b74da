# shellcheck shell=bash
# Completion for bash. The program itself gives the words, from its table of commands.

_asonlab() {
    # COMP_WORDS is also split at "=" and ":", so the line is split again.
    local -a words found
    local word
    # shellcheck disable=SC2162 # a backslash keeps a space inside a word
    read -a words <<<"${COMP_LINE:0:COMP_POINT}x"
    words[-1]=${words[-1]%x}
    local program=${words[0]/#\~\//$HOME/} kept=${words[-1]%"${words[-1]##*[=:]}"}
    mapfile -t found < <("$program" complete -- "${words[@]:1}" 2>/dev/null)

    COMPREPLY=()
    for word in "${found[@]}"; do
        word=${word#"$kept"}
        [[ $word =~ ^[[:alnum:]_./,:=-]*$ ]] || printf -v word %q "$word"
        COMPREPLY+=("$word")
    done
    if [[ ${#found[@]} == 1 && ${found[0]} == *[/:=] ]]; then
        compopt -o nospace
    elif [[ ${words[-1]} == [~\$]* ]]; then
        compopt -o default
    fi
}

complete -F _asonlab asonlab
