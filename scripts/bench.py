#!/usr/bin/env python3
"""Measures what docs/performance.md states, on simulated input. Linux only; needs tshark and socat.

Usage: scripts/bench.py [tcp] [telecontrol] [memory] [serial] [worst] [latency] [tui] [proxy]    (default: all)
"""

import functools
import os
import random
import select
import statistics
import struct
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
BUSTAP = str(ROOT / "target/release/bustap")
PROTOCOLS = ["modbus-rtu", "modbus-ascii", "wegtp", "vega-ascii", "profibus", "bacnet-mstp"]
PROTOCOLS += ["dnp3", "iec101", "iec103", "ydt1363", "jbd", "daly", "nmea0183", "osdp"]
REQUEST = bytes.fromhex("01030000000AC5CD")


def cost(*command: str | Path, runs: int = 3) -> tuple[float, float]:
    """The least CPU seconds of a few runs, and the peak memory in MB."""
    results = []
    for _ in range(runs):
        # A child's peak memory counts that of the process that forked it, so a small one must do that.
        timed = ["/usr/bin/time", "-f", "%U %S %M", *map(str, command)]
        stderr = subprocess.run(timed, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True, check=False)
        if stderr.returncode > 1:
            sys.exit(stderr.stderr)
        user, system, kilobytes = map(float, stderr.stderr.splitlines()[-1].split())
        results.append((max(user + system, 0.01), kilobytes * 1024 / 1e6))
    return min(results)


def modbus_tcp(turn: int, server: int, side: int, rng: random.Random) -> bytes:
    """A read of ten registers."""
    pdu = b"\x03\x14" + rng.randbytes(20) if side else struct.pack(">BHH", 3, 100 * server, 10)
    return struct.pack(">HHHB", turn % 65536, 0, len(pdu) + 1, 1) + pdu


@functools.cache
def dnp3_remainder(byte: int) -> int:
    return functools.reduce(lambda crc, _: crc >> 1 ^ (0xA6BC if crc & 1 else 0), range(8), byte)


def dnp3_block(data: bytes) -> bytes:
    crc = functools.reduce(lambda crc, byte: crc >> 8 ^ dnp3_remainder(crc & 0xFF ^ byte), data, 0)
    return data + struct.pack("<H", crc ^ 0xFFFF)


def dnp3(turn: int, server: int, side: int, rng: random.Random) -> bytes:
    """A read of class 0, which brings ten analog inputs."""
    data = bytes([0xC0 | turn % 64, 0xC0 | turn % 16])
    if side:
        data += bytes([0x81, 0, 0, 30, 2, 0, 0, 9]) + b"".join(b"\x01" + rng.randbytes(2) for _ in range(10))
    else:
        data += bytes([1, 60, 1, 6])
    ends = [10 + server, 1][:: -1 if side else 1]
    header = struct.pack("<HBBHH", 0x6405, 5 + len(data), 0x44 if side else 0xC4, *ends)
    return b"".join(map(dnp3_block, [header, *(data[at : at + 16] for at in range(0, len(data), 16))]))


def iec104(turn: int, server: int, side: int, rng: random.Random) -> bytes:
    """An acknowledge, and a report of five floats."""
    if not side:
        return struct.pack("<BBHH", 0x68, 4, 1, turn % 32768 * 2)
    objects = b"".join(struct.pack("<HxfB", 100 + 2 * index, rng.randrange(5000) / 10, 0) for index in range(5))
    return struct.pack("<BBHHBBHH", 0x68, 10 + len(objects), turn % 32768 * 2, 0, 13, 5, 3, 1 + server) + objects


Message = Callable[[int, int, int, random.Random], bytes]
PORTS: dict[Message, int] = {modbus_tcp: 502, dnp3: 20000, iec104: 2404}


def capture_of(message: Message, folder: Path, frames: int) -> Path:
    """A pcap in which one client talks to each of four servers in turn."""
    path = folder / f"{message.__name__}-{frames}.pcap"
    if path.exists():
        return path
    rng, sequence = random.Random(1), [[1, 1] for _ in range(4)]
    with path.open("wb") as out:
        out.write(struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 1))
        for frame in range(frames):
            server, side = frame // 2 % 4, frame % 2
            data = message(frame // 8, server, side, rng)
            hosts = [bytes([192, 0, 2, 1]), bytes([192, 0, 2, 10 + server])][:: -1 if side else 1]
            ports = [50000 + server, PORTS[message]][:: -1 if side else 1]
            numbers = sequence[server][side], sequence[server][1 - side]
            sequence[server][side] += len(data)
            ip = struct.pack(">BBHHHBBH", 0x45, 0, 40 + len(data), 0, 0, 64, 6, 0) + b"".join(hosts)
            tcp = struct.pack(">HHIIBBHHH", *ports, *numbers, 0x50, 0x18, 65535, 0, 0)
            packet = bytes(12) + b"\x08\x00" + ip + tcp + data
            out.write(struct.pack("<IIII", 1_700_000_000 + frame // 1000, frame % 1000 * 1000, *[len(packet)] * 2))
            out.write(packet)
    return path


def sample_bytes(protocol: str) -> bytes:
    lines = (ROOT / f"captures/{protocol}.log").read_text().splitlines()
    return b"".join(bytes.fromhex(line.split(" ", 1)[1]) for line in lines if not line.startswith("#"))


def tcp(folder: Path) -> None:
    capture = capture_of(modbus_tcp, folder, 1_000_000)
    for name, theirs in [("text", []), ("json", ["-T", "ek"])]:
        ours, _ = cost(BUSTAP, "dump", capture, "--format", name)
        other, megabytes = cost("tshark", "-n", "-r", capture, *theirs, runs=1)
        print(f"{name}: {ours:.2f} s; tshark {other:.1f} s and {megabytes:.0f} MB; {other / ours:.0f} times ahead")


def telecontrol(folder: Path) -> None:
    for message in [dnp3, iec104]:
        capture = capture_of(message, folder, 1_000_000)
        ours, _ = cost(BUSTAP, "dump", capture)
        other, _ = cost("tshark", "-n", "-r", capture, runs=1)
        print(f"{message.__name__}: {ours:.2f} s; tshark {other:.1f} s; {other / ours:.0f} times ahead")


def memory(folder: Path) -> None:
    for command in ["dump", "doctor"]:
        for frames in [1_000_000, 10_000_000]:
            seconds, megabytes = cost(BUSTAP, command, capture_of(modbus_tcp, folder, frames))
            print(f"{command} of {frames} frames: {seconds:.2f} s, {megabytes:.1f} MB")


def framing_speed(folder: Path, name: str, pattern: bytes, size: int, start: bytes = b"") -> None:
    path = folder / "serial.bin"
    path.write_bytes(start + pattern * (size // len(pattern)))
    seconds, _ = cost(BUSTAP, "dump", path, "--quiet", "--input", "raw")
    print(f"{name}: {path.stat().st_size / seconds / 1e6:.0f} MB/s")


def serial(folder: Path) -> None:
    for protocol in PROTOCOLS:
        framing_speed(folder, protocol, sample_bytes(protocol), 50_000_000)


def worst(folder: Path) -> None:
    size, rng = 10_000_000, random.Random(1)
    patterns = {"random": rng.randbytes(size), "zeros": b"\0", "ones": b"\xff", "text": b"CHEV: the quick brown fox "}
    for text in ["0103FA", "01030000000AC5CE", "0141", "68F9F968", "E5", "DC02", "55FF", "02413C06", "41", "000000000601"]:
        patterns[f"endless {text}"] = bytes.fromhex(text)
    for text in ["0564", "056405C901000200", "68FA0000", "DD", "A5010008", "53000800", "FF5300DC0504"]:
        patterns[f"endless {text}"] = bytes.fromhex(text)
    patterns |= {"endless $GPGGA": b"$GPGGA,", "endless ~2002": b"~200246420000"}
    patterns |= {"endless :0103": b":0103", "endless =001#": b"=001#"}
    for name, pattern in patterns.items():
        framing_speed(folder, name, pattern, size)
    # Good frames keep the protocol in use, so that all the rest is searched for damaged ones.
    framing_speed(folder, "Modbus amid random bytes", b"".join(REQUEST + rng.randbytes(100) for _ in range(10_000)), size)


def latency(_folder: Path) -> None:
    cases = {
        "a plain frame": (REQUEST, 1),
        "a vendor function": (bytes.fromhex("0B42070017FF0000578F"), 1),
        "a frame behind an unfinished one": (bytes.fromhex("0103FA00") + REQUEST, 2),
    }
    wire, port = os.openpty()
    tap = subprocess.Popen([BUSTAP, "dump", os.ttyname(port)], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    time.sleep(1)
    assert tap.stdout is not None
    for name, (data, records) in cases.items():
        delays = []
        for _ in range(20):
            started, lines = time.monotonic(), 0
            os.write(wire, data)
            while lines < records and select.select([tap.stdout], [], [], 5)[0]:
                lines += os.read(tap.stdout.fileno(), 4096).count(b"\n")
            delays.append(1000 * (time.monotonic() - started))
            time.sleep(0.3)
        print(f"{name}: median {statistics.median(delays):.1f} ms, worst {max(delays):.1f} ms")
    tap.terminate()
    tap.wait()


def tui(folder: Path) -> None:
    capture = capture_of(modbus_tcp, folder, 1_000_000)
    subprocess.run([sys.executable, ROOT / "scripts/bench_tui.py", BUSTAP, capture], check=False)


def proxy(_folder: Path) -> None:
    subprocess.run([sys.executable, ROOT / "scripts/bench_proxy.py", BUSTAP], check=False)


def main() -> None:
    every: list[Callable[[Path], None]] = [tcp, telecontrol, memory, serial, worst, latency, tui, proxy]
    benchmarks = {benchmark.__name__: benchmark for benchmark in every}
    if not set(sys.argv[1:]) <= benchmarks.keys():
        sys.exit(__doc__)
    subprocess.run(["cargo", "build", "--release", "--quiet"], cwd=ROOT, check=True)
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[1:] or benchmarks:
            print(f"== {name}", flush=True)
            benchmarks[name](Path(folder))
            sys.stdout.flush()


if __name__ == "__main__":
    main()
