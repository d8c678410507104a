#!/usr/bin/env bash
# Builds bustap for Windows and tests it under Wine, and checks the code for macOS.
# Arguments go to Python's unittest, such as `-k report`.
# shellcheck source=scripts/common.sh
source "$(dirname "$0")/common.sh"

install_packages gcc-mingw-w64-x86-64-win32
cargo_for x86_64-pc-windows-gnu build
test_under_wine "$CARGO_TARGET_DIR/x86_64-pc-windows-gnu/debug/bustap.exe" "$@"
cargo_for aarch64-apple-darwin check
