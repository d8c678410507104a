#!/usr/bin/env bash
# Usage: fuzz/run.sh SECONDS [TARGET...]
# Fuzzes each target for that long, starting from the project's samples. Needs `cargo install cargo-fuzz`.
# What fails is left in fuzz/artifacts. There is no sanitizer, as the parsers have no unsafe code.
set -euo pipefail
cd "$(dirname "$0")/.."
seconds=${1:?give the seconds for each target}
shift
[ $# -gt 0 ] || set -- framers dissectors captures logic logs profiles register_lists home_assistant gsd maps plugins inference filters

wire_bytes() {
    grep -v '^#' "$1" | cut -d' ' -f2- | xxd -r -p
}

# Each code block of these pages as a file.
examples() {
    awk -v folder="$1" '/^```/ { inside = !inside; count++; next } inside { print > (folder "/example-" count) }' "${@:2}"
}

seed() {
    local corpus=$1 sample
    case $TARGET in
    framers | dissectors)
        for sample in captures/*.log; do
            { printf '\0\377\0' && wire_bytes "$sample"; } >"$corpus/${sample##*/}"
        done
        ;;
    captures) cp captures/*.pcapng tests/compat/*.pcapng "$corpus" ;;
    logic)
        printf 'Time [s],RX\n0,1\n0.001,0\n0.0011,1\n0.0013,0\n0.0019,1\n' >"$corpus/table"
        # shellcheck disable=SC2016
        echo '$timescale 1us $end $var wire 1 ! RX $end $enddefinitions $end #0 1! #9 0! #19 1! #39 0! #99 1!' >"$corpus/vcd"
        ;;
    logs) cp captures/wegtp.log "$corpus" && examples "$corpus" docs/logs.md ;;
    profiles) cp dissectors/devices/*.toml tests/compat/profile-*.toml "$corpus" ;;
    plugins)
        for sample in scale weather; do
            { cat "dissectors/examples/$sample.toml" && printf '\0' && wire_bytes "captures/$sample.log"; } >"$corpus/$sample"
        done
        ;;
    inference) wire_bytes captures/unknown-heat-pump.log >"$corpus/heat-pump" ;;
    filters) examples "$corpus" docs/filters.md ;;
    *) examples "$corpus" docs/describe-your-device.md ;;
    esac
}

status=0
for TARGET in "$@"; do
    export TARGET
    corpus=fuzz/corpus/$TARGET
    mkdir -p "$corpus"
    seed "$corpus"
    # Profiles and plug-ins are kept for the life of the program, so memory grows from run to run.
    cargo fuzz run --sanitizer none --codegen-units 16 parsers "$corpus" -- -max_total_time="$seconds" -max_len=4096 \
        -timeout=10 -rss_limit_mb=8000 -malloc_limit_mb=256 -print_final_stats=1 || status=1
done
exit $status
