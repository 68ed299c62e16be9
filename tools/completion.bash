# shellcheck shell=bash
# Completion for every vfile tool. The options come from the tool's own --help.

_vfile_tool() {
    local tool=$1 word=$2 previous=$3 choices
    if [[ $previous == --format ]]; then
        choices='patr vfp vfp2 zpf zpf100 ips bps'
    elif [[ $previous == --codec ]]; then
        choices='zstd deflate none'
    elif [[ $previous == --header ]]; then
        choices='skip add'
    elif [[ $word == -* ]]; then
        choices=$("$tool" --help 2>/dev/null | grep -E '^  -' | cut -c1-24 | grep -oE ' --?[a-zA-Z][a-z-]*')
    else
        return # to file names
    fi
    mapfile -t COMPREPLY < <(compgen -W "$choices" -- "$word")
}

complete -o default -F _vfile_tool patchr diffr mklab unlab vfile-mount vfile-sign
