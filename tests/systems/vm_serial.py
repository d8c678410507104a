"""The serial tap on ftdi_sio and 8250."""

import time

from bus import counting_slave, good_frames, polls, records, wait_until
from machine import Scenario

UART = "/dev/ttyS1"
RUNS = 30


class Serial(Scenario):
    def each_driver(self):
        adapter = self.plug()
        self.addCleanup(setattr, self.machine.uart, "traffic", [])
        return [(adapter.port, adapter.bus), (UART, self.machine.uart)]

    def listen(self, port, options="--baud 19200 --line 8E1"):
        tap = self.start(f"bustap dump {port} --format json {options}")
        tap.expect("listening on")
        return tap

    def master(self, adapter):
        adapter.bus.slave = counting_slave
        master = self.start(f"mbpoll -m rtu -b 19200 -o 10 -l 100 {adapter.port}")
        wait_until("the master polls", lambda: adapter.bus.heard)
        return master

    def test_frames_are_right_and_saved(self):
        for port, bus in self.each_driver():
            with self.subTest(port):
                tap, frames = self.listen(port, "--baud 19200 --line 8E1 --force -w bus.pcapng"), polls(50)
                bus.send(frames)
                tap.expect(frames[-1].hex().upper())
                live = records(tap.stop())
                self.assertEqual([(bytes.fromhex(it["hex"]), it["status"]) for it in live], [(it, "ok") for it in frames])
                self.assertEqual([it.get("reply_to") for it in live[1::2]], list(range(1, 100, 2)))
                self.assertEqual(records(self.machine.run("bustap dump bus.pcapng --format json")), live)

    def test_no_run_after_the_first_sends_a_byte(self):
        for port, bus in self.each_driver():
            with self.subTest(port):
                # A port as the kernel hands it out does echo, and the bus hears that.
                self.machine.run(f"stty -F {port} sane clocal")
                bus.heard.clear()
                bus.traffic = polls(20)
                reader = self.start(f"sleep 600 <{port}")
                wait_until("the port echoes", lambda bus=bus: bus.heard)
                reader.stop()
                self.machine.run(f"bustap dump {port} --baud 19200 --count 4")
                time.sleep(0.5)
                bus.heard.clear()
                for baud in ["19200", "auto"] * RUNS:
                    output = self.machine.run(f"bustap dump {port} --baud {baud} --format json --filter 'status == ok' --count 4")
                    self.assertLessEqual(set(good_frames(output)), set(bus.traffic))
                    self.assertEqual(len(good_frames(output)), 4, output)
                    self.assertEqual(bus.heard, b"", f"with --baud {baud}")
                bus.traffic = []
                # This takes what QEMU has kept of the traffic.
                self.machine.run(f"bustap dump {port} --quiet --duration 2s")
                self.assertEqual(bus.heard, b"")

    def test_an_unplugged_adapter_is_found_under_another_name_in_another_socket(self):
        adapter, frames = self.plug(1, "TAP"), polls(4)
        tap, port = self.listen(adapter.port), adapter.port
        adapter.bus.send(frames[:4])
        tap.expect(frames[3].hex().upper())
        adapter.unplug()
        tap.expect("disconnected")
        stranger = self.plug(1, "OTHER")
        self.assertEqual(stranger.port, port)
        adapter = self.plug(2, "TAP")
        tap.expect("listening on", times=2)
        adapter.bus.send(frames[4:])
        tap.expect(frames[-1].hex().upper())
        output = tap.stop()
        self.assertEqual(good_frames(output), frames)
        self.assertEqual(records(output)[4]["notes"][0]["code"], "capture-gap")

    def test_after_an_unplug_a_twin_is_not_taken_for_the_adapter(self):
        twin, adapter, frames = self.plug(1, "0001"), self.plug(2, "0001"), polls(2)
        tap = self.listen(adapter.port)
        twin.bus.traffic = polls(2, unit=9)
        adapter.unplug()
        tap.expect("in the same USB socket")
        time.sleep(2)
        adapter = self.plug(2, "0001")
        tap.expect("listening on", times=2)
        adapter.bus.send(frames)
        tap.expect(frames[-1].hex().upper())
        self.assertEqual((good_frames(tap.stop()), twin.bus.heard), (frames, b""))

    def test_a_master_keeps_its_port(self):
        adapter = self.plug()
        master = self.master(adapter)
        for baud in ["9600", "auto"]:
            message = self.machine.run(f"bustap dump {adapter.port} --baud {baud} --duration 1s", status=2)
            self.assertIn(f"mbpoll (process {master.id})", message)
        self.assertIn("mbpoll", self.machine.run("bustap ports"))
        self.assertIn("speed 19200", self.machine.run(f"stty -F {adapter.port}"))
        self.assertNotIn("failed", master.stop())

    def test_a_user_is_told_what_only_root_can_see_and_heeds_lock_files(self):
        port = self.plug().port
        command = f"su user -c 'bustap dump {port} --duration 100ms'"
        lock = f"/run/lock/LCK..{port.removeprefix('/dev/')}"
        self.addCleanup(self.machine.run, f"rm {lock}")
        self.machine.run(f"chmod 666 {port}; printf '%10d\\n' 1 >{lock}")
        self.assertIn(f"(process 1) has locked it with {lock}", self.machine.run(command, status=2))
        self.machine.run(f"echo 32000 >{lock}")
        self.assertIn("without root", self.machine.run(command))

    def test_settings_that_a_driver_replaces_are_reported(self):
        adapter = self.plug()
        for port, options, actual in [
            (UART, "--baud 76800", "57600 8N1"),
            (UART, "--baud 57600 --line 7O2", None),
            (adapter.port, "--baud 9600 --line 6E1", "9600 8E1"),
            (adapter.port, "--baud 76800 --line 8S1", None),
        ]:
            with self.subTest(f"{port} {options}"):
                output = self.machine.run(f"bustap dump {port} {options} --duration 100ms")
                self.assertEqual(output.partition("runs at ")[2].partition(";")[0] or None, actual, output)
