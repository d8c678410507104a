#!/usr/bin/env bash
# Builds the release files into target/dist, on x86-64 Debian, and tries the program in each of them.
# PROFILE=dev rehearses that without optimising.
# shellcheck source=scripts/common.sh
source "$(dirname "$0")/common.sh"

install_packages gcc-aarch64-linux-gnu gcc-mingw-w64-x86-64-win32 jq libc6-dev-arm64-cross qemu-user unzip zip
version=$(cargo pkgid --package bustap | sed 's/.*[#@]//')
profile=${PROFILE:-release}
built=${profile/#dev/debug}
dist=$CARGO_TARGET_DIR/dist
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
umask 022

cargo build --profile "$profile" --locked
CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc cargo_for aarch64-unknown-linux-gnu build --profile "$profile"
cargo_for x86_64-pc-windows-gnu build --profile "$profile"
bustap=$CARGO_TARGET_DIR/$built/bustap

# The licences of the crates that are built in ask for this.
crate_licences() {
    local name licence manifest
    cargo tree --locked --package bustap --edges normal,no-proc-macro --prefix none --format '{p}' \
        --target x86_64-unknown-linux-gnu --target x86_64-pc-windows-gnu | cut -d ' ' -f 1,2 >"$work/crates"
    cargo metadata --locked --format-version 1 |
        jq -r '.packages[] | select(.source) | ["\(.name) v\(.version)", .license // "-", .manifest_path] | @tsv' |
        while IFS=$'\t' read -r name licence manifest; do
            grep -qxF "$name" "$work/crates" || continue
            printf '\n======== %s, %s; its source is on crates.io\n\n' "$name" "$licence"
            find "${manifest%/*}" -maxdepth 1 -type f -iregex '.*/\(licen[cs]e\|copying\|copyright\|notice\)[^/]*' -exec cat {} +
        done
}

# What every file holds beside the program, and what those for Linux hold as well.
mkdir -p "$work/manual" "$work/unix"/{bash-completion/completions,zsh/vendor-completions,fish/vendor_completions.d}
git ls-files -z README.md LICENSE docs captures dissectors/examples | xargs -0 cp --parents -t "$work/manual"
crate_licences >"$work/manual/THIRD-PARTY.txt"
"$bustap" man --dir "$work/unix/man/man1"
gzip -9n "$work"/unix/man/man1/*
"$bustap" completions bash >"$work/unix/bash-completion/completions/bustap"
"$bustap" completions zsh >"$work/unix/zsh/vendor-completions/_bustap"
"$bustap" completions fish >"$work/unix/fish/vendor_completions.d/bustap.fish"

# Makes the folder for the system $1, with the program $2 stripped by $3, and prints its name.
folder_for() {
    local name=bustap-$version-$1
    cp -r "$work/manual" "$work/$name" && "$3" -o "$work/$name/${2##*/}" "$2" && echo "$name"
}

linux_archive() {
    local name
    name=$(folder_for "$@")
    cp -r "$work/unix" "$work/$name/share"
    tar -C "$work" --owner=0 --group=0 --sort=name -czf "$dist/$name.tar.gz" "$name"
}

windows_archive() {
    local name
    name=$(folder_for "$@")
    "$bustap" completions powershell >"$work/$name/bustap-completions.ps1"
    (cd "$work" && zip -qr9 "$dist/$name.zip" "$name")
}

debian_package() {
    local root=$work/deb glibc
    mkdir -p "$root"/{DEBIAN,usr/bin}
    strip -o "$root/usr/bin/bustap" "$bustap"
    cp -r "$work/unix" "$root/usr/share"
    mkdir "$root/usr/share/doc"
    cp -r "$work/manual" "$root/usr/share/doc/bustap"
    cp LICENSE "$root/usr/share/doc/bustap/copyright"
    glibc=$(objdump -T "$bustap" | grep -oP 'GLIBC_\K[0-9.]+' | sort -V | tail -n 1)
    cat >"$root/DEBIAN/control" <<END
Package: bustap
Version: $version
Architecture: amd64
Maintainer: ${MAINTAINER:-The bustap project}
Installed-Size: $(du -sk "$root/usr" | cut -f 1)
Depends: libc6 (>= $glibc), libgcc-s1
Section: comm
Priority: optional
Description: passive RS485 and TCP tap and protocol analyzer
 Finds the frames of Modbus and other field buses, names their values,
 and says what is wrong with the bus.
END
    dpkg-deb --root-owner-group --build "$root" "$dist/bustap_${version}_amd64.deb" >/dev/null
}

rm -rf "$dist"
mkdir "$dist"
linux_archive linux-x86_64 "$bustap" strip
linux_archive linux-arm64 "$CARGO_TARGET_DIR/aarch64-unknown-linux-gnu/$built/bustap" aarch64-linux-gnu-strip
windows_archive windows-x86_64 "$CARGO_TARGET_DIR/x86_64-pc-windows-gnu/$built/bustap.exe" x86_64-w64-mingw32-strip
debian_package

# Each program must decode the samples as the one that was built here does, and read back what it saves.
try() {
    local sample
    for sample in captures/*.{log,pcap,pcapng}; do
        "$bustap" dump "$sample" --format json >"$work/expected" 2>/dev/null
        "$@" dump "$sample" --format json --force -w "$work/saved" 2>/dev/null | cmp - "$work/expected"
        "$@" dump "$work/saved" --format json 2>/dev/null | cmp - <("$bustap" dump "$work/saved" --format json 2>/dev/null)
    done
}

mkdir "$work/tried"
for archive in "$dist"/*.tar.gz; do tar -C "$work/tried" -xzf "$archive"; done
unzip -q "$dist"/*.zip -d "$work/tried"
dpkg-deb -x "$dist"/*.deb "$work/tried"
try "$work/tried/usr/bin/bustap"
try "$work/tried/bustap-$version-linux-x86_64/bustap"
try qemu-aarch64 -L /usr/aarch64-linux-gnu "$work/tried/bustap-$version-linux-arm64/bustap"
test_under_wine "$work/tried/bustap-$version-windows-x86_64/bustap.exe"

(cd "$dist" && sha256sum -- * | tee "$work/sums" && mv "$work/sums" SHA256SUMS)
