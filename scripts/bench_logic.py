#!/usr/bin/env python3
"""Measures how many samples of a logic analyser bustap decodes in a second of CPU time.

The input is a simulated 12 Mbit/s PROFIBUS with the least gaps allowed, sampled at 48 MHz and piped in.
Usage: scripts/bench_logic.py target/release/bustap
"""

import random
import resource
import subprocess
import sys

SAMPLES_A_BIT = 4
REPEATS = 200


def telegram(body: bytes, idle_bits: int) -> bytes:
    """The samples of one telegram in 8E1, and of the silence after it."""
    bits = []
    for byte in bytes([0x68, len(body), len(body), 0x68, *body, sum(body) & 0xFF, 0x16]):
        bits += [0, *(byte >> at & 1 for at in range(8)), byte.bit_count() & 1, 1]
    return b"".join(bytes([bit]) * SAMPLES_A_BIT for bit in bits + [1] * idle_bits)


def main() -> None:
    rng = random.Random(1)
    telegrams = []
    for cycle in range(100):
        for slave, length in [(5, 4), (8, 32), (16, 100)]:
            telegrams.append(telegram(bytes([slave, 2, 0x5D if cycle % 2 else 0x7D]) + rng.randbytes(length), 11))
            telegrams.append(telegram(bytes([2, slave, 0x08]) + rng.randbytes(length), 33))
    block = b"".join(telegrams)
    command = [sys.argv[1], "dump", "-", "--sample-rate", "48M", "--quiet"]
    with subprocess.Popen(command, stdin=subprocess.PIPE) as bustap:
        assert bustap.stdin
        bustap.stdin.write(b"\x01" * 100)
        for _ in range(REPEATS):
            bustap.stdin.write(block)
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    millions, seconds = len(block) * REPEATS / 1e6, usage.ru_utime + usage.ru_stime
    print(f"sent {len(telegrams) * REPEATS} telegrams in {millions:.0f} million samples")
    print(f"{millions / seconds:.0f} million samples a second of CPU time, in {usage.ru_maxrss // 1024} MB")
    sys.exit(bustap.returncode)


if __name__ == "__main__":
    main()
