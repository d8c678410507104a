"""The Windows program under Wine, where a pty is COM12.

Such a port has no line errors or modem lines, refuses no setting, and is never busy, so those are not tested.
"""

import contextlib
import glob
import itertools
import json
import os
import shutil
import stat
import statistics
import subprocess
import tempfile
import termios
import time
import tty
import unittest
from pathlib import Path

from bus import PATIENCE, Bus, good_frames, polls, records, wait_until

HERE = Path(__file__).resolve().parent
CAPTURES = HERE.parents[1] / "captures"
PROGRAMS = tempfile.TemporaryDirectory(prefix="bustap-wine")
BUSTAP = Path(PROGRAMS.name) / "bustap.exe"
PIPE_READER = Path(PROGRAMS.name) / "pipe_reader.exe"


def run_quietly(*command):
    subprocess.run(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True, timeout=3 * PATIENCE)


def setUpModule():
    global BUS, PORT
    shutil.copy(os.environ["BUSTAP_EXE"], BUSTAP)
    for source, output in [
        ("bcryptprimitives.c", ["-shared", "-o", BUSTAP.with_name("bcryptprimitives.dll")]),
        ("pipe_reader.c", ["-o", PIPE_READER]),
    ]:
        subprocess.run(["x86_64-w64-mingw32-gcc", HERE / source, *output], check=True)
    wire, PORT = os.openpty()
    tty.setraw(PORT)
    BUS = Bus(wire)
    # Without the overrides, Wine would offer to download .NET and a browser.
    os.environ.update(WINEDEBUG="-all", WINEDLLOVERRIDES="mscoree,mshtml=", DISPLAY="")
    Path(os.environ["WINEPREFIX"]).mkdir(exist_ok=True)
    run_quietly("wine", "reg", "add", r"HKLM\Software\Wine\Ports", "/f", "/v", "COM12", "/d", os.ttyname(PORT))
    # Ports are read when Wine's server starts. Its helpers would keep the pipes of the first test open.
    run_quietly("wineserver", "--wait")
    unittest.addModuleCleanup(PROGRAMS.cleanup)
    unittest.addModuleCleanup(subprocess.run, ["wineserver", "--kill"], check=False)
    run_quietly("wineserver", "--persistent")
    run_quietly("wine", "wineboot")


def access_modes():
    """Those with which other processes have the port open. The kernel shows them on the link of a descriptor."""
    for link in glob.glob("/proc/[0-9]*/fd/*"):
        with contextlib.suppress(OSError):
            if os.readlink(link) == os.ttyname(PORT) and not link.startswith(f"/proc/{os.getpid()}/"):
                yield os.lstat(link).st_mode & (stat.S_IRUSR | stat.S_IWUSR)


class Program(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))
        self.addCleanup(lambda: self.assertEqual(BUS.heard, b"", "bytes were sent"))

    def start(self, *command):
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        process = self.enterContext(subprocess.Popen(["wine", *command], cwd=self.folder, encoding="utf-8", **pipes))
        self.addCleanup(process.kill)
        return process

    def finish(self, process, status=0):
        stdout, stderr = process.communicate(timeout=PATIENCE)
        self.assertEqual(process.returncode, status, stdout + stderr)
        return stdout + stderr

    def bustap(self, *arguments, status=0):
        return self.finish(self.start(BUSTAP, *arguments), status)

    def listen(self, *options):
        tap = self.start(BUSTAP, "dump", "COM12", "--format", "json", "--duration", f"{PATIENCE}s", *options)
        self.assertIn("listening on COM12", tap.stderr.readline())
        return tap

    def busy_bus(self):
        BUS.traffic = polls(20)
        self.addCleanup(setattr, BUS, "traffic", [])

    def test_a_com_port_is_only_read_and_its_frames_are_saved(self):
        frames = polls(50)
        tap = self.listen("--baud", "19200", "--line", "8N2", "--count", "100", "-w", "bus.pcapng")
        _, _, flags, _, speed, _, _ = termios.tcgetattr(PORT)
        self.assertEqual((speed, flags & termios.CSTOPB), (termios.B19200, termios.CSTOPB))
        self.assertEqual(set(access_modes()), {stat.S_IRUSR})
        BUS.send(frames)
        live = self.finish(tap)
        self.assertEqual(good_frames(live), frames)
        self.assertEqual(records(self.bustap("dump", "bus.pcapng", "--format", "json")), records(live))

    def test_times_are_finer_than_the_tick_of_windows(self):
        frames, sent = polls(250), []
        tap = self.listen("--baud", "115200", "--count", "250", "--quiet", "-w", "bus.pcapng")
        for frame in frames[::2]:
            sent.append(time.monotonic())
            BUS.send([frame], pause=0.02)
        self.finish(tap)
        stamps = [record["t"] for record in records(self.bustap("dump", "bus.pcapng", "--format", "json"))]
        # A clock with whole milliseconds, or ticks of 15.625, would leave few different remainders.
        self.assertGreater(len({round(stamp * 1e6) % 125 for stamp in stamps}), 60)
        delays = [stamp - time for stamp, time in zip(stamps, sent, strict=True)]
        errors = sorted(abs(later - earlier) * 1e3 for earlier, later in itertools.pairwise(delays))
        print(f"intervals are off by {statistics.median(errors):.3f} ms at the median, {errors[-3]:.3f} ms at 99%")

    def test_the_speed_is_searched_for(self):
        self.busy_bus()
        self.assertIn("found modbus-rtu", self.bustap("dump", "com12:", "--baud", "auto", "--count", "4"))

    def test_a_port_that_is_missing_or_has_no_parity_is_called_so(self):
        self.assertIn("there is no port COM77", self.bustap("dump", "COM77", status=2))
        self.assertIn("runs at 9600 8N1", self.bustap("dump", "COM12", "--line", "8E1", "--duration", "10ms"))

    def test_a_port_is_never_an_output(self):
        for name in ["COM12", r"\\.\COM12", "com1.pcapng"]:
            self.assertIn("never writes", self.bustap("dump", "--hex", "01", "--force", "-w", name, status=2))

    def test_files_are_named_by_a_wildcard(self):
        frames = polls(100)
        (self.folder / "bus.log").write_text("".join(f"{at / 50:.2f} {it.hex(' ')}\r\n" for at, it in enumerate(frames)))
        self.bustap("dump", "bus.log", "--quiet", "-w", "bus.pcapng", "--rotate-size", "10kB")
        self.assertGreater(len(list(self.folder.glob("bus-*.pcapng"))), 2)
        self.assertEqual(good_frames(self.bustap("dump", "bus-*.pcapng", "--format", "json")), frames)

    def test_doctor_and_report_find_the_silent_station(self):
        shutil.copy(CAPTURES / "faulty-bus.log", self.folder / "Störung 1.log")
        diagnosis = self.bustap("doctor", "Störung 1.log", "--format", "json", status=1)
        self.assertIn("silent-station", [it["code"] for it in json.loads(diagnosis.splitlines()[0])["findings"]])
        self.bustap("report", "Störung 1.log", "-o", "report.html")
        self.assertIn("silent-station", (self.folder / "report.html").read_text())

    def test_the_extcap_fills_a_named_pipe(self):
        pipe, copy = r"\\.\pipe\wireshark_extcap", self.folder / "copy.pcapng"
        reader = self.start(PIPE_READER, pipe, copy.name)
        wait_until("the pipe is there", copy.exists)
        self.busy_bus()
        extcap = self.start(BUSTAP, "--capture", "--extcap-interface", "bustap-COM12", "--fifo", pipe)
        wait_until("frames come", lambda: copy.stat().st_size > 5000 or extcap.poll() is not None)
        extcap.kill()
        self.assertEqual(extcap.stderr.read(), "")
        self.finish(reader)
        self.assertTrue(good_frames(self.bustap("dump", copy.name, "--format", "json")))
