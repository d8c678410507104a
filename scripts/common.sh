# shellcheck shell=bash
# What the scripts for other systems share. They need Debian, and root if a package is missing.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
CARGO_TARGET_DIR=$(realpath -m "${CARGO_TARGET_DIR:-target}")
export CARGO_TARGET_DIR
mkdir -p "$CARGO_TARGET_DIR"

apt_get() {
    DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=600 -o Acquire::Retries=3 "$@" >/dev/null
}

install_packages() {
    local installed
    installed=$(dpkg-query -W -f '${db:Status-Status}\n' "$@" 2>/dev/null | grep -cx installed) || true
    if [ "$installed" -lt $# ]; then
        apt_get update
        apt_get install -y --no-install-recommends "$@"
    fi
}

# The packages that $1 depends on, and whose names match $2.
dependencies() {
    apt-cache depends "$1" | awk -v wanted="$2" '$1 == "Depends:" && $2 ~ wanted { print $2 }'
}

# Unpacks packages into the folder $1, which exists only once it is complete. Nothing is installed.
unpack_packages() {
    local folder=$1 package
    shift
    rm -rf "$folder.part"
    mkdir -p "$folder.part"
    (cd "$folder.part" && apt_get -o APT::Sandbox::User="$(id -un)" download "$@")
    for package in "$folder.part"/*.deb; do
        dpkg-deb -x "$package" "$folder.part"
        rm "$package"
    done
    mv "$folder.part" "$folder"
}

# Runs `cargo COMMAND --target TARGET ...`, given TARGET COMMAND ... Where `rustup target add` has not been run for the
# target, Debian's compiler builds the standard library too. It is only unpacked, so it stays off the PATH.
cargo_for() {
    local target=$1 command=$2 rust=$CARGO_TARGET_DIR/debian-rust library
    shift 2
    if [ -d "$(rustc --print target-libdir --target "$target")" ]; then
        cargo "$command" --locked --target "$target" "$@"
        return
    fi
    if [ ! -d "$rust" ]; then
        apt_get update
        library=$(dependencies libstd-rust-web-dev '^libstd-rust')
        unpack_packages "$rust" rustc-web cargo-web rust-web-src libstd-rust-web-dev "$library" \
            "$(dependencies "$library" '^libllvm')"
    fi
    install_packages libcurl4 libedit2 libgit2-1.5 libsqlite3-0 libssh2-1 libxml2 libz3-4
    LD_LIBRARY_PATH=$rust/usr/lib/$(gcc -print-multiarch):$rust/usr/lib RUSTC=$rust/usr/bin/rustc RUSTC_BOOTSTRAP=1 \
        "$rust/usr/bin/cargo" "$command" --locked --target "$target" -Zbuild-std=std,panic_unwind \
        --config "build.build-dir='$CARGO_TARGET_DIR/cross'" --config profile.dev.debug=false "$@"
}

# Tests the Windows program $1. Further arguments go to Python's unittest.
test_under_wine() {
    install_packages gcc-mingw-w64-x86-64-win32 python3 wine wine64
    BUSTAP_EXE=$1 WINEPREFIX=$CARGO_TARGET_DIR/wine \
        python3 -B -m unittest discover --verbose --start-directory tests/systems --pattern 'wine_*.py' "${@:2}"
}
