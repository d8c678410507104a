"""The far end of a serial port: a simulated Modbus bus that also hears whatever the port sends."""

import itertools
import json
import os
import select
import threading
import time

# Only a broken program takes this long, even emulated on a busy machine.
PATIENCE = 300


def rtu(message):
    """The message with its CRC, as in the Modbus serial line guide."""
    crc = 0xFFFF
    for byte in message:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return bytes(message) + crc.to_bytes(2, "little")


def polls(count, unit=1):
    """Requests and their replies, with bytes that a terminal would act on: ^C, XON, XOFF, CR, LF and FF."""
    frames = []
    for number in range(count):
        frames.append(rtu([unit, 3, 0, number, 0, 4]))
        frames.append(rtu([unit, 3, 8, 0x03, 0x11, 0x13, 0x0D, 0x0A, 0xFF, 0x00, number]))
    return frames


def records(text):
    """The records among the lines of `--format json` and of messages."""
    return [json.loads(line) for line in text.splitlines() if line.startswith("{")]


def good_frames(text):
    return [bytes.fromhex(record["hex"]) for record in records(text) if record["status"] == "ok"]


def wait_until(what, is_so):
    deadline = time.monotonic() + PATIENCE
    while not is_so():
        assert time.monotonic() < deadline, f"waited in vain until {what}"
        time.sleep(0.1)


class Bus:
    """`heard` is all that the port has sent. `traffic` is repeated without end, if it is set.

    `slave` is called with each 8-byte request from the port, if it is set, and returns the reply.
    """

    def __init__(self, descriptor):
        self.heard = bytearray()
        self.traffic = []
        self.slave = None
        self._descriptor = descriptor
        self._is_closed = threading.Event()
        os.set_blocking(descriptor, False)
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def send(self, frames, pause=0.01):
        for frame in frames:
            os.write(self._descriptor, frame)
            time.sleep(pause)

    def close(self):
        if not self._is_closed.is_set():
            self._is_closed.set()
            self._thread.join()
            os.close(self._descriptor)

    def _run(self):
        request = b""
        for turn in itertools.takewhile(lambda _: not self._is_closed.wait(0.004), itertools.count()):
            try:
                if select.select([self._descriptor], [], [], 0)[0]:
                    sent = os.read(self._descriptor, 4096)
                    self.heard += sent
                    request += sent if self.slave else b""
                while len(request) >= 8:
                    reply, request = self.slave(request[:8]), request[8:]
                    os.write(self._descriptor, reply)
                if traffic := self.traffic:
                    os.write(self._descriptor, traffic[turn % len(traffic)])
            except OSError:
                # A bus does not wait for a port that is closed or gone.
                pass


def counting_slave(request):
    """Answers a read of registers with their own addresses."""
    first, count = int.from_bytes(request[2:4]), int.from_bytes(request[4:6])
    values = b"".join(address.to_bytes(2) for address in range(first, first + count))
    return rtu(request[:2] + bytes([len(values)]) + values)
