# shellcheck shell=bash
# shellcheck disable=SC2154 # the lists of packages come from tools/dev
# `tools/dev love`: a real engine plays a ZIP from an update that looks inside it, through the mount.

# usage: play_love VERSION
play_love() {
    printf '%-6s' "$1" >&2
    XDG_DATA_HOME=$PWD/build/love SDL_VIDEODRIVER=dummy timeout 60 love "build/love/$1/game.love" | tee /dev/stderr
}

command_love() {
    need "${full_packages[@]}" fuse3 zip love
    build_release
    local folder=$PWD/build/love version original copy mounted
    ! mountpoint -q "$folder/mount" || fusermount3 -uz "$folder/mount"
    rm -rf "$folder"
    mkdir -p "$folder"/{1.0,1.1,mount}
    python3 -m support.love_game "$folder"/source-{1.0,1.1}
    for version in 1.0 1.1; do
        (cd "$folder/source-$version" && zip -qr -n .png "../$version/game.love" .)
    done
    for version in vfp vfp2; do
        build/release/tools/diffr --format $version "$folder"/{1.0,1.1,$version.vfp}
    done
    build/release/tools/vfile-mount "$folder"/{1.0,vfp2.vfp,mount}
    trap 'fusermount3 -uz build/love/mount' EXIT

    say "Playing by an update of $(stat -c %s "$folder/vfp2.vfp") bytes; version 1 has $(stat -c %s "$folder/vfp.vfp")"
    original=$(play_love 1.0)
    copy=$(play_love 1.1)
    mounted=$(play_love mount)
    if [[ $mounted != "$copy" || $mounted == "$original" ]]; then
        echo "Through the mount the game must run as version 1.1 does, and not as 1.0." >&2
        return 1
    fi
    echo "Through the mount the game runs as version 1.1 does, and not as 1.0."
}
