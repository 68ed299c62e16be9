# shellcheck shell=bash
# shellcheck disable=SC2154 # the lists of packages come from tools/dev
# `tools/dev test`: each stage is one build of the library, and the tests that suit it.

# The longest come first. Two run at a time, so that the other has work for the processors while one
# configures, links or waits for its last test.
test_stages=(sanitize release fuzz thread-sanitize minimal without-patr)
test_results=build/test-results

# usage: run_counted_tests NAME [MESON-TEST-ARGUMENT...]
run_counted_tests() {
    local status=0 log=build/$1/meson-logs/testlog
    rm -f "$log"*.json
    run_tests "$@" || status=$?
    cat "$log"*.json >"$test_results/$1.json"
    return $status
}

stage_release() {
    build_release
    run_counted_tests release --no-suite exhaustive # those run once, under the sanitizers
}

stage_sanitize() {
    build sanitize --buildtype=debugoptimized -Db_sanitize=address,undefined -Db_lundef=false \
        -Ddefault_library=shared -Dc_args=-fno-sanitize-recover=all -Dtests=enabled
    run_counted_tests sanitize --no-suite packaging
}

stage_thread_sanitize() {
    CC=clang build thread-sanitize --buildtype=debugoptimized -Db_sanitize=thread -Db_lundef=false \
        -Ddefault_library=shared -Dtests=enabled -Dauto_features=enabled
    # It cannot cope with the widest address randomisation of recent kernels.
    run_counted_tests thread-sanitize --wrapper "setarch -R" --no-suite packaging --no-suite long
}

# These two are unoptimised, so that a call to a part that was left out cannot be optimised away.
stage_minimal() {
    build minimal --buildtype=plain -Dauto_features=disabled -Dformats=patr -Dtests=enabled -Dwerror=true
    run_counted_tests minimal
}

stage_without_patr() {
    build without-patr --buildtype=plain -Dauto_features=disabled -Dformats=ips,ppf,vfp,vfp_small -Dtests=enabled -Dwerror=true
    run_counted_tests without-patr
}

stage_fuzz() {
    fuzz_each -runs=1500 -seed=1 | tee $test_results/fuzz.targets
    awk '/DONE/ { print "{\"name\": \"fuzz-" $1 "\", \"result\": \"OK\"}" }' \
        $test_results/fuzz.targets >$test_results/fuzz.json
}

command_stage() {
    "stage_${1//-/_}"
}

# Holds a stage's output back until it ends, so that two do not mingle.
command_logged_stage() {
    local status=0
    echo "Started the stage $1"
    tools/dev stage "$1" >"$test_results/$1.log" 2>&1 || status=$?
    echo $status >"$test_results/$1.status"
    cat "$test_results/$1.log"
    echo "The stage $1 took $SECONDS s"
}

command_test() {
    local stage
    for stage; do
        [[ " ${test_stages[*]} " == *" $stage "* ]] || fail "The stages are: ${test_stages[*]}"
    done
    (($#)) || set -- "${test_stages[@]}"
    need "${test_packages[@]}" "${fuzz_packages[@]}"
    rm -rf $test_results
    mkdir -p $test_results
    printf '%s\n' "$@" | xargs -P 2 -n 1 tools/dev logged-stage
    echo
    python3 -m support.tally $test_results
}
