# shellcheck shell=bash
# shellcheck disable=SC2154 # the lists of packages come from tools/dev
# `tools/dev doom`: a real engine plays from an update, through the mount.

# usage: play WAD NAME
# Plays the built-in demo as fast as it can, recording the player's path tic by tic.
play() {
    (cd build/doom && HOME=$PWD XDG_DATA_HOME=$PWD SDL_VIDEODRIVER=dummy SDL_AUDIODRIVER=dummy \
        quietly dsda-doom -iwad "$1" -timedemo demo.lmp -nosound -nodraw -export_ghost "$2")
    printf '%-10s %s bytes of path, CRC %s\n' "$2" "$(stat -c %s "build/doom/$2.gst")" \
        "$(cksum <"build/doom/$2.gst" | cut -d' ' -f1)"
}

command_doom() {
    need "${full_packages[@]}" fuse3 freedoom dsda-doom
    build_release
    local folder=$PWD/build/doom original=/usr/share/games/doom/freedoom2.wad
    ! mountpoint -q "$folder/mount" || fusermount3 -uz "$folder/mount"
    rm -rf "$folder"
    mkdir -p "$folder"/{1.0,1.1/wads,mount}
    cp $original "$folder/1.0"
    # Version 1.1 has no monsters, and keeps its WAD under another name.
    python3 -m support.wad $original "$folder/1.1/wads/freedoom2.wad" "$folder/demo.lmp"
    build/release/tools/diffr "$folder/1.0" "$folder/1.1" "$folder/1.1.vfp"
    build/release/tools/vfile-mount "$folder/1.0" "$folder/1.1.vfp" "$folder/mount"
    trap 'fusermount3 -uz build/doom/mount' EXIT

    say "Playing the demo without monsters, by an update of $(stat -c %s "$folder/1.1.vfp") bytes"
    play 1.0/freedoom2.wad original
    play 1.1/wads/freedoom2.wad copy
    play mount/wads/freedoom2.wad mounted
    cmp "$folder/copy.gst" "$folder/mounted.gst"
    if cmp -s "$folder/original.gst" "$folder/mounted.gst"; then
        echo "The update made no difference, so this shows nothing." >&2
        return 1
    fi
    echo "Through the mount the game runs as version 1.1 does, and not as 1.0."
}
