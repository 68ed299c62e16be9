# shellcheck shell=bash
# shellcheck disable=SC2154 # the lists of packages come from tools/dev

command_demo() {
    need "${build_packages[@]}"
    configure demo -Dsdl2=disabled -Dphysfs=disabled -Dmount=disabled -Dtests=enabled
    compile build/demo docs/examples/read_range tools/{diffr,patchr}
    local folder=build/demo/files offset
    mkdir -p $folder
    sed 's/Permission is granted to anyone/Permission is granted, through a patch, to anyone/' LICENSE >$folder/edited
    offset=$(grep -bo 'Permission' LICENSE | cut -d: -f1)

    say "diffr LICENSE edited LICENSE.patchr, and then the edited file is deleted"
    build/demo/tools/diffr LICENSE $folder/edited $folder/LICENSE.patchr
    rm $folder/edited
    build/demo/tools/patchr -a --check LICENSE $folder/LICENSE.patchr | grep -v '^$'
    say "66 bytes of the patched file from offset $offset, read by docs/examples/read_range.c"
    build/demo/docs/examples/read_range LICENSE $folder/LICENSE.patchr "$offset" 66
    echo
}
