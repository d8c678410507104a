//! What each chip does to the bytes, and how it is told its settings.

use crate::build::{Tool, Usb, ftdi_packets};
use crate::support::{Scratch, column, dump, hex, note_codes};
use crate::{Dump, exchange, poll};

#[test]
fn each_chip_is_known_by_its_requests_in_every_format() {
    let chips: [(&str, &[(&str, &str)]); 6] = [
        ("FTDI", &[("40 03 809C 0000", ""), ("40 04 0208 0000", "")]),
        ("CH340", &[("40 9A 1312 D982", ""), ("40 9A 2518 00DB", "")]),
        ("CH340", &[("40 A1 DB9C D98A", ""), ("40 9A 2727 0000", "")]),
        ("CP210x", &[("40 01 2000 0000", ""), ("40 1E 0000 0000", "004B0000"), ("41 03 0820 0000", "")]),
        ("PL2303", &[("C0 01 8484 0000", "02"), ("21 20 0000 0000", "38070080 00 02 08")]),
        ("CDC-ACM", &[("21 20 0000 0000", "004B0000 00 02 08")]),
    ];
    for (tool, (chip, requests)) in Tool::ALL.into_iter().flat_map(|tool| chips.map(|chip| (tool, chip))) {
        let mut usb = Usb::new(tool);
        usb.enumerate(0x1234, 0x5678, "0904000002FF000000 07058102400000 07050202400000");
        for (request, data) in requests {
            usb.control(request, data);
        }
        poll(
            &mut usb,
            [0x02, 0x81],
            17,
            |reply| if chip == "FTDI" { ftdi_packets(reply, 64) } else { reply.into() },
        );
        let dump = Dump::of(&usb, &[]);
        assert_eq!((dump.records.len(), dump.replies()), (6, 3), "{chip}, {tool:?}");
        dump.says("19200 8E1");
        dump.says(&format!("usb1.5 ({chip}): 24 bytes out, 349 in"));
    }
}

/// The divisors are those of FTDI's application note AN232B-05, and for 12 MHz those of AN_120.
#[test]
fn an_ftdis_divisors_give_the_speeds_of_its_application_notes() {
    let divisors = [
        ("2710 0000", 300),
        ("4138 0000", 9600),
        ("00D0 0001", 14_400),
        ("C04E 0000", 38_400),
        ("001A 0001", 115_200),
        ("8003 0002", 921_600),
        ("0001 0000", 2_000_000),
        ("0000 0000", 3_000_000),
        ("04E2 0201", 9600),
        ("0000 0201", 12_000_000),
    ];
    for (divisor, baud) in divisors {
        let mut usb = Usb::new(Tool::UsbPcap);
        usb.enumerate(0x0403, 0x6010, "0904000002FFFFFF00 07058102400000 07050202400000");
        Dump::of(usb.control(&format!("40 03 {divisor}"), ""), &[]).says(&format!("set to {baud} baud"));
    }
}

#[test]
fn an_ftdi_that_was_opened_before_the_capture_is_known_by_its_status() {
    for packet_size in [64, 512] {
        let mut usb = Usb::new(Tool::Usbmon);
        poll(&mut usb, [0x02, 0x81], 1, |reply| ftdi_packets(reply, packet_size));
        let dump = Dump::of(&usb, &[]);
        assert_eq!((dump.records.len(), dump.replies()), (6, 3));
        dump.says("(FTDI): 24 bytes out, 349 in; its speed was not seen");
    }
}

#[test]
fn replies_of_unit_1_are_not_taken_for_a_status() {
    let mut usb = Usb::new(Tool::Usbmon);
    poll(&mut usb, [0x02, 0x82], 1, <[u8]>::to_vec);
    assert_eq!(Dump::of(&usb, &[]).replies(), 3);
}

#[test]
fn a_cp210xs_escapes_are_undone_even_across_transfers() {
    let mut usb = Usb::new(Tool::Usbmon);
    usb.control("41 03 0820 0000", "").control("41 15 00EC 0000", "");
    let [request, reply] = exchange(17, 4);
    let escaped = reply.iter().flat_map(|&byte| if byte == 0xEC { vec![0xEC, 0] } else { vec![byte] });
    usb.bulk(0x01, &request);
    for byte in hex("EC 03 30").into_iter().chain(escaped).chain(hex("EC 01 E5 41")) {
        usb.bulk(0x81, &[byte]);
    }
    let dump = Dump::of(&usb, &[]);
    assert_eq!(dump.bytes("RX"), [reply, vec![0x41]].concat());
    assert_eq!(dump.records[2]["notes"][0]["text"], "parity error at byte 0");
}

#[test]
fn line_errors_and_holes_are_kept() {
    let [request, reply] = exchange(17, 2);
    let mut usb = Usb::new(Tool::Usbmon);
    usb.control("40 04 0208 0000", "").bulk(0x02, &request).bulk(0x81, &hex("01 68"));
    usb.bulk(0x81, &[&hex("01 64"), &reply[..3]].concat()).bulk(0x81, &ftdi_packets(&reply[3..], 64));
    usb.idle_ms(50).snap = 4;
    usb.bulk(0x02, &request).idle_ms(50).snap = 100;
    let dump = Dump::of(usb.bulk(0x02, &request), &[]);
    assert_eq!(dump.records[1]["notes"][0]["text"], "parity error at byte 2");
    assert!(note_codes(dump.records.last().unwrap()).contains(&"capture-gap"));
}

#[test]
fn a_write_that_failed_is_left_out_and_counted() {
    for tool in Tool::ALL {
        let mut usb = Usb::new(tool);
        usb.control("21 22 0003 0000", "").bulk(0x02, b"first\r\n").fails = true;
        let dump = Dump::of(usb.bulk(0x02, b"second\r\n"), &[]);
        assert_eq!(dump.bytes("TX"), b"first\r\n");
        dump.says("left out 8 of writes that failed");
    }
}

#[test]
fn an_ftdi_in_another_mode_gives_no_bytes() {
    let mut usb = Usb::new(Tool::Usbmon);
    let dump = Dump::of(
        usb.control("40 04 0008 0001", "").control("40 0B 020B 0001", "").bulk(0x02, &hex("80 08 0B")),
        &[],
    );
    assert!(dump.records.is_empty());
    dump.says("left out 3 while the pins were no UART");
}

#[test]
fn a_change_of_settings_is_told_and_saved() {
    let mut usb = Usb::new(Tool::UsbPcap);
    for coding in ["80250000 00 00 08", "00C20100 02 01 08"] {
        poll(usb.control("21 20 0000 0000", coding), [0x02, 0x81], 17, <[u8]>::to_vec);
    }
    let folder = Scratch::new();
    let saved = folder.path("saved.pcapng");
    let first = Dump::of(&usb, &["-w", saved.to_str().unwrap()]);
    first.says("is set to 9600 8N1\n");
    first.says("is set to 115200 8O2\n");
    // After 200 ms, less 8 bytes out and 9 back: 170 bits at 9600 baud, and 204 at 115200.
    let latencies = column(&first.records, "latency_ms");
    assert_eq!((&latencies[1][..3], &latencies[7][..3]), ("182", "198"));
    assert_eq!(dump(&saved, &[]), first.records);
}
