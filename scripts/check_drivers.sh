#!/usr/bin/env bash
# Tests bustap on Linux's own serial drivers, in a virtual machine with emulated chips.
# Arguments go to Python's unittest, such as `-k unplug`.
# shellcheck source=scripts/common.sh
source "$(dirname "$0")/common.sh"

install_packages busybox-static cpio mbpoll python3 qemu-system-x86
kernel=$CARGO_TARGET_DIR/debian-kernel
if [ ! -d "$kernel" ]; then
    apt_get update
    unpack_packages "$kernel" "$(dependencies linux-image-amd64 '^linux-image')"
fi
if [ -z "${BUSTAP:-}" ]; then
    cargo build --locked
fi
BUSTAP=${BUSTAP:-$CARGO_TARGET_DIR/debug/bustap} BUSTAP_KERNEL=$kernel \
    python3 -B -m unittest discover --verbose --start-directory tests/systems --pattern 'vm_*.py' "$@"
