"""The `usb:` source on usbmon, while mbpoll uses the port through ftdi_sio."""

import re

from bus import counting_slave, good_frames, records, rtu
from machine import Scenario


def exchange(unit, count):
    request = rtu([unit, 3, 0, 100, 0, count])
    return [request, counting_slave(request)]


class Usb(Scenario):
    def adapter(self, usb_socket=1):
        adapter = self.plug(usb_socket)
        adapter.bus.slave = counting_slave
        return adapter

    def listen(self, adapter, options=""):
        tap = self.start(f"bustap dump usb:{adapter.port} --format json {options}")
        tap.expect("the port is not opened")
        return tap

    def poll(self, adapter, unit, count, line="-b 19200 -P even"):
        output = self.machine.run(f"mbpoll -m rtu {line} -o 10 -1 -0 -a {unit} -r 100 -c {count} {adapter.port}")
        self.assertEqual(re.findall(r"\]:\s+(\d+)", output), [str(value) for value in range(100, 100 + count)])

    def test_it_follows_mbpoll_and_its_settings_and_no_other_device(self):
        adapter, other = self.adapter(1), self.adapter(2)
        tap = self.listen(adapter, "--force -w usb.pcapng")
        self.assertNotIn("ttyUSB", self.machine.run(f"ls -l /proc/{tap.id}/fd"))
        frames = []
        for count, line in [(2, "-b 19200 -P even"), (125, "-b 19200 -P even"), (60, "-b 115200 -P none")]:
            self.poll(other, 5, 10)
            self.poll(adapter, 17, count, line)
            frames += exchange(17, count)
        tap.expect(frames[-1].hex().upper())
        output = tap.stop()
        self.assertEqual([bytes.fromhex(record["hex"]) for record in records(output)], frames)
        self.assertEqual([record.get("reply_to") for record in records(output)[1::2]], [1, 3, 5])
        self.assertRegex(output, r"(?s)19200 8E1.*115200 8N1.*24 bytes out, 389 in.*\b0 USB events dropped")
        self.assertEqual(adapter.bus.heard, b"".join(frames[::2]))
        self.assertEqual(records(self.machine.run("bustap dump usb.pcapng --format json")), records(output))

    def test_it_joins_and_leaves_a_running_mbpoll_without_disturbing_it(self):
        adapter = self.adapter()
        master = self.start(f"mbpoll -m rtu -b 19200 -o 10 -l 100 -0 -a 17 -r 100 -c 100 {adapter.port}")
        for _ in range(3):
            output = self.machine.run(f"bustap dump usb:{adapter.port} --format json --filter reply_to --count 5")
            self.assertEqual(good_frames(output), exchange(17, 100)[1:] * 5)
        self.assertNotIn("failed", master.stop())

    def test_it_waits_for_an_unplugged_adapter(self):
        adapter = self.adapter()
        tap = self.listen(adapter)
        adapter.unplug()
        tap.expect("unplugged")
        adapter = self.adapter()
        tap.expect("the port is not opened", times=2)
        self.poll(adapter, 17, 40)
        tap.expect(exchange(17, 40)[1].hex().upper())

    def test_dropped_events_are_counted(self):
        adapter = self.adapter()
        tap = self.listen(adapter)
        self.poll(adapter, 17, 2)
        # Each request for the latency timer is two events, and the kernel has room for about 19,000.
        timer = f"/sys/class/tty/{adapter.port.removeprefix('/dev/')}/device/latency_timer"
        self.machine.run(f"kill -STOP {tap.id}; for i in $(seq 10500); do echo 16 >{timer}; done; kill -CONT {tap.id}")
        tap.expect("the kernel has dropped")
        self.poll(adapter, 17, 3)
        tap.expect("capture-gap")

    def test_missing_rights_and_a_missing_module_get_their_cure(self):
        command = f"bustap dump usb:{self.adapter().port} --duration 100ms"
        self.assertIn("run bustap with sudo", self.machine.run(f"su user -c '{command}'", status=2))
        self.addCleanup(self.machine.run, "insmod /modules/usbmon.ko")
        self.assertIn("sudo modprobe usbmon", self.machine.run(f"rmmod usbmon; {command}", status=2))
        self.assertIn("not a USB adapter", self.machine.run("bustap dump usb:/dev/ttyS1", status=2))
