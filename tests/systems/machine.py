"""A virtual machine with Debian's kernel, whose serial ports end in simulated buses. It has no network.

QEMU emulates a 16550 and FTDI adapters under the real drivers. It passes whole bytes, so a wrong speed or
parity garbles nothing. To add scenarios, derive from `Scenario` in a file named vm_*.py.
"""

import atexit
import functools
import itertools
import json
import os
import re
import shutil
import socket
import subprocess
import tempfile
import unittest
from pathlib import Path

from bus import PATIENCE, Bus, wait_until

MODULES = ["usb-common", "usbcore", "xhci-hcd", "xhci-pci", "usbserial", "ftdi_sio", "usbmon"]
PROMPT = "@@status"
INIT = f"""#!/bin/busybox sh
/bin/busybox --install -s /bin
mount -t proc proc /proc
mount -t sysfs sysfs /sys
mount -t devtmpfs devtmpfs /dev
for module in {" ".join(MODULES)}; do insmod /modules/$module.ko; done
stty raw -echo
cd /tmp
echo "{PROMPT} 0"
while read -r command; do eval "$command" </dev/null 2>&1; echo "{PROMPT} $?"; done
"""


def make_initramfs(folder, kernel):
    root = folder / "root"
    for name in ["bin", "dev", "etc", "modules", "proc", "run/lock", "sys", "tmp"]:
        (root / name).mkdir(parents=True)
    (root / "tmp").chmod(0o777)
    (root / "etc/passwd").write_text("root:x:0:0::/tmp:/bin/sh\nuser:x:1000:1000::/tmp:/bin/sh\n")
    shutil.copy(shutil.which("busybox"), root / "bin")
    for name, program in [("bustap", os.environ["BUSTAP"]), ("mbpoll", shutil.which("mbpoll"))]:
        subprocess.run(["strip", "-o", root / "bin" / name, program], check=True)
        for library in re.findall(r"/\S+", subprocess.check_output(["ldd", program], text=True)):
            copy = root / library.lstrip("/")
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(library, copy)
    for module in MODULES:
        shutil.copy(next(kernel.glob(f"**/drivers/usb/**/{module}.ko")), root / "modules")
    (root / "init").write_text(INIT)
    (root / "init").chmod(0o755)
    subprocess.run("find . | cpio --quiet -o -H newc >../initramfs", shell=True, cwd=root, check=True)
    return folder / "initramfs"


class Machine:
    def __init__(self):
        self.folder = Path(tempfile.mkdtemp(prefix="bustap-vm"))
        atexit.register(shutil.rmtree, self.folder)
        self.numbers = itertools.count()
        kernel = Path(os.environ["BUSTAP_KERNEL"])
        servers = {name: self.serve(name) for name in ["console", "uart", "monitor"]}
        command = ["qemu-system-x86_64", "-accel", "tcg", "-m", "512", "-nodefaults", "-display", "none", "-nic", "none"]
        command += ["-kernel", next(kernel.glob("boot/vmlinuz-*")), "-initrd", make_initramfs(self.folder, kernel)]
        # The kernel's test of its timer can fail on a busy host.
        command += ["-append", "console=ttyS0 loglevel=1 no_timer_check mitigations=off panic=-1", "-no-reboot"]
        command += ["-device", "qemu-xhci,id=usb", "-qmp", f"unix:{self.folder}/monitor"]
        command += ["-serial", f"unix:{self.folder}/console", "-serial", f"unix:{self.folder}/uart"]
        qemu = subprocess.Popen(command, stdin=subprocess.DEVNULL)
        atexit.register(lambda: (qemu.kill(), qemu.wait()))
        ends = {name: self.accept(server) for name, server in servers.items()}
        self.console, self.monitor = (ends[name].makefile("rw", errors="replace") for name in ["console", "monitor"])
        self.uart = Bus(ends["uart"].detach())
        self.ask_qemu("qmp_capabilities")
        self.result()

    def serve(self, name):
        server = socket.create_server(str(self.folder / name), family=socket.AF_UNIX)
        server.settimeout(PATIENCE)
        return server

    @staticmethod
    def accept(server):
        with server:
            end = server.accept()[0]
        end.settimeout(PATIENCE)
        # QEMU keeps bytes for a closed port, which a real line would not. This keeps them few.
        end.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 16384)
        return end

    def ask_qemu(self, command, **arguments):
        print(json.dumps({"execute": command, "arguments": arguments}), file=self.monitor, flush=True)
        answer = next(answer for answer in map(json.loads, self.monitor) if answer.keys() & {"return", "error"})
        assert "return" in answer, answer

    def result(self):
        text = ""
        for line in self.console:
            before, prompt, status = line.partition(PROMPT)
            text += before
            if prompt:
                return int(status), text
        raise AssertionError(f"the machine has ended: {text}")

    def run(self, command, status=0):
        """The stdout and stderr of one line of shell, which must end with `status`, unless that is None."""
        print(command, file=self.console, flush=True)
        actual, text = self.result()
        assert status in (None, actual), f"`{command}` ended with {actual}: {text}"
        return text


@functools.cache
def shared_machine():
    return Machine()


class Adapter:
    """An FTDI adapter in one of the USB sockets 1 to 4. `port` is its name in the machine."""

    def __init__(self, machine, usb_socket, serial_number):
        self.machine, self.name = machine, f"adapter{next(machine.numbers)}"
        server = machine.serve(self.name)
        address = {"type": "unix", "data": {"path": str(machine.folder / self.name)}}
        machine.ask_qemu("chardev-add", id=self.name, backend={"type": "socket", "data": {"addr": address, "server": False}})
        self.bus = Bus(machine.accept(server).detach())
        where = {"bus": "usb.0", "port": str(usb_socket), "serial": serial_number or self.name}
        machine.ask_qemu("device_add", driver="usb-serial", id=self.name, chardev=self.name, **where)
        self.listing = f"ls /sys/bus/usb/devices/*-{usb_socket}:1.0/ttyUSB*/tty 2>/dev/null"
        wait_until("the adapter has a port", lambda: machine.run(self.listing, None))
        self.port = "/dev/" + re.search(r"ttyUSB\d+", machine.run(self.listing))[0]
        wait_until("the port has a name", lambda: machine.run(f"ls {self.port} 2>/dev/null", None))

    def unplug(self):
        if self.port:
            self.port = None
            self.machine.ask_qemu("device_del", id=self.name)
            wait_until("the adapter is gone", lambda: not self.machine.run(self.listing, None))
            self.bus.close()


class Job:
    """A program that runs in the background."""

    def __init__(self, machine, command):
        self.machine, self.file = machine, f"/tmp/job{next(machine.numbers)}"
        self.id = int(machine.run(f": >{self.file}; {command} >>{self.file} 2>&1 & echo $!"))

    def output(self):
        """The whole lines so far, of stdout and stderr."""
        return self.machine.run(f"cat {self.file}").rpartition("\n")[0]

    def expect(self, text, times=1):
        wait_until(f"{text!r} has come {times} times in {self.file}", lambda: self.has(text, times))

    def has(self, text, times):
        is_running = "running" in self.machine.run(f"kill -0 {self.id} && echo running", None)
        has = self.output().count(text) >= times
        assert has or is_running, f"it has ended without {text!r}: {self.output()}"
        return has

    def stop(self):
        """Sends SIGTERM, and returns all output."""
        self.machine.run(f"kill {self.id}; wait {self.id}", None)
        return self.output()


class Scenario(unittest.TestCase):
    """All scenarios share one machine. What `plug` and `start` have made is removed after each."""

    def setUp(self):
        self.machine = shared_machine()

    def plug(self, usb_socket=1, serial_number=None):
        adapter = Adapter(self.machine, usb_socket, serial_number)
        self.addCleanup(adapter.unplug)
        return adapter

    def start(self, command):
        job = Job(self.machine, command)
        self.addCleanup(job.stop)
        return job
