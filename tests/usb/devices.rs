//! Buses with several devices, and devices with several ports.

use fastrand::Rng;

use crate::build::{Tool, Usb, ftdi_packets};
use crate::support::{Scratch, bustap, column, hex, refusal_of, run};
use crate::{Dump, exchange, poll};

fn add_keyboard_and_disk(usb: &mut Usb) {
    usb.device = 2;
    usb.interrupt(0x81, b"secret\r\n").device = 3;
    usb.bulk(0x02, &[b"USBC", &[0; 27][..]].concat()).bulk(0x81, b"a secret file\r\n").device = 5;
}

#[test]
fn other_devices_are_skipped_and_counted() {
    let mut usb = Usb::new(Tool::Usbmon);
    add_keyboard_and_disk(&mut usb);
    Dump::of(&usb, &[])
        .says("found no serial adapter in use; skipped 6 packets of 2 other USB devices (1.2, 1.3)");
    poll(usb.control("21 22 0003 0000", ""), [0x02, 0x81], 17, <[u8]>::to_vec);
    add_keyboard_and_disk(&mut usb);
    let dump = Dump::of(&usb, &[]);
    assert_eq!((dump.records.len(), dump.replies()), (6, 3));
    dump.says("skipped 12 packets of 2 other USB devices");
}

#[test]
fn the_parallel_mode_of_a_ch341_is_no_serial_port() {
    let mut usb = Usb::new(Tool::UsbPcap);
    usb.enumerate(0x1A86, 0x5512, "0904000002FF010200 07058202200000 07050202200000");
    let dump = Dump::of(usb.bulk(0x02, &hex("AA 61 00")).bulk(0x82, &[1]), &[]);
    assert!(dump.records.is_empty());
    dump.says("1.5 is 1a86:5512");
}

#[test]
fn an_unknown_chip_beside_a_known_one_is_read_on_request() {
    let mut usb = Usb::new(Tool::Usbmon);
    usb.control("21 22 0003 0000", "").bulk(0x02, b"known\r\n").device = 9;
    usb.bulk(0x01, &hex("A5 01 02")).bulk(0x81, &hex("5A 03"));
    let dump = Dump::of(&usb, &[]);
    assert!(dump.bytes("usb1.9 TX").is_empty());
    dump.says("read it with --adapter 1.9");
    assert_eq!(Dump::of(&usb, &["--adapter", "1.9"]).bytes("X"), hex("A5 01 02 5A 03"));
    assert!(refusal_of(bustap().args(["dump", "x", "--adapter", "1.9=z80"])).contains("the chips are ftdi"));
}

/// Both ports ask at once, and the second is answered first.
fn poll_both(usb: &mut Usb, first: [u8; 2], second: [u8; 2], wrap: impl Fn(&[u8]) -> Vec<u8>) -> Dump {
    let [one, two] = [exchange(1, 3), exchange(2, 3)];
    usb.bulk(first[0], &one[0]).idle_ms(20).bulk(first[1], &wrap(&one[1]));
    for _ in 0..3 {
        usb.idle_ms(20).bulk(first[0], &one[0]).bulk(second[0], &two[0]).idle_ms(20);
        usb.bulk(second[1], &wrap(&two[1])).bulk(first[1], &wrap(&one[1]));
    }
    let dump = Dump::of(usb, &[]);
    assert_eq!(dump.replies(), 7);
    assert_eq!((dump.bytes("1.5 RX"), dump.bytes("1.5/2 RX")), (one[1].repeat(4), two[1].repeat(3)));
    dump
}

#[test]
fn each_port_of_an_ftdi_is_a_link() {
    let mut usb = Usb::new(Tool::UsbPcap);
    usb.control("40 04 0008 0001", "").control("40 03 04E2 0201", "");
    usb.control("40 04 0208 0002", "").control("40 03 0271 0202", "");
    let dump = poll_both(&mut usb, [0x02, 0x81], [0x04, 0x83], |reply| ftdi_packets(reply, 512));
    dump.says("usb1.5 is set to 9600 8N1");
    dump.says("usb1.5/2 is set to 19200 8E1");
}

#[test]
fn a_composite_device_gives_its_ports_and_not_its_debugger() {
    let port = |n: u8| {
        let (control, data, number) = (1 + 2 * n, 2 + 2 * n, 2 + 2 * n);
        format!(
            "0904{control:02}000102020100 052406{control:02}{data:02} 0904{data:02}00020A000000 07058{number}02400000 07050{number}02400000"
        )
    };
    let mut usb = Usb::new(Tool::Usbmon);
    usb.enumerate(
        0x1234,
        1,
        &format!("0904000002FF000000 07058102400000 07050102400000 {} {}", port(0), port(1)),
    );
    usb.control("21 20 0000 0001", "80250000 00 00 08").control("21 20 0000 0003", "004B0000 00 02 08");
    let dump = poll_both(usb.bulk(0x01, b"debug\r\n"), [0x02, 0x82], [0x04, 0x84], <[u8]>::to_vec);
    assert_eq!(dump.records.len(), 14);
    dump.says("usb1.5/2 is set to 19200 8E1");
}

#[test]
fn without_descriptors_the_ports_are_kept_apart_by_their_endpoints() {
    poll_both(
        Usb::new(Tool::Usbmon).control("21 22 0003 0000", ""),
        [0x02, 0x82],
        [0x04, 0x84],
        <[u8]>::to_vec,
    );
}

#[test]
fn a_virtual_port_that_outruns_its_speed_stays_in_order() {
    let mut usb = Usb::new(Tool::Usbmon);
    usb.control("21 20 0000 0000", "B0040000 00 00 08");
    for registers in [100, 1, 100] {
        let [request, reply] = exchange(17, registers);
        usb.bulk(0x02, &request).bulk(0x81, &reply);
    }
    let records = Dump::of(&usb, &[]).records;
    assert_eq!(column(&records, "reply_to"), ["-", "1", "-", "3", "-", "5"]);
    assert!(records.is_sorted_by_key(|record| record["t"].as_f64()));
}

#[test]
fn damaged_captures_are_survived() {
    let (folder, mut rng) = (Scratch::new(), Rng::with_seed(1));
    for tool in Tool::ALL.repeat(10) {
        let mut usb = Usb::new(tool);
        usb.enumerate(0x0403, 0x6001, "0904000002FFFFFF00 07058102400000 07050202400000");
        poll(usb.control("40 03 809C 0000", ""), [0x02, 0x81], 1, |reply| ftdi_packets(reply, 64));
        let mut capture = usb.pcap();
        for _ in 0..40 {
            let at = rng.usize(24..capture.len());
            capture[at] = [0, 0xFF, rng.u8(..)][rng.usize(..3)];
        }
        let output = run(bustap().arg("dump").arg(folder.file("usb.pcap", capture)));
        assert_eq!(output.status, Some(0), "{}", output.stderr);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn the_live_source_says_what_it_needs() {
    let refusal = |source| refusal_of(bustap().args(["dump", source]));
    assert!(refusal("usb:/dev/null").contains("/dev/null is not a USB adapter"));
    assert!(refusal("usb:/dev/no-such-port").contains("`bustap ports`"));
}
