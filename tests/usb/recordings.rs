//! Real captures, and Wireshark's opinion of the simulated ones.

use crate::build::{Tool, Usb};
use crate::support::{Scratch, recording, tshark_fields};
use crate::{Dump, poll};

#[test]
#[ignore = "needs the recordings"]
fn recorded_adapters_give_their_bytes_and_settings() {
    let captures: [(&str, [usize; 2], &[&str]); 4] = [
        ("ftdi-usbmon-mbpoll.pcap", [40, 499], &["19200 8E1", "115200 8N1", "FTDI"]),
        ("ch340-usbpcap-sv241.pcapng", [2502, 2572], &["19200", "115200", "CH340"]),
        ("pl2303-usbmon-minicom.pcapng", [56, 0], &["9600", "115200", "9600", "PL2303"]),
        ("cdcacm-usbmon-anytone.pcapng", [11_966, 540], &["921600 8N1", "CDC-ACM"]),
    ];
    for (name, bytes, in_order) in captures {
        let dump = Dump::of_file(&recording("usb").join(name), &[]);
        assert_eq!(["TX", "RX"].map(|side| dump.bytes(side).len()), bytes, "{name}");
        let rest = in_order.iter().try_fold(&*dump.messages, |rest, text| Some(rest.split_once(text)?.1));
        assert!(rest.is_some(), "{}", dump.messages);
    }
}

#[test]
#[ignore = "needs tshark"]
fn tshark_finds_the_same_bytes_in_a_simulated_ftdi() {
    for tool in [Tool::Usbmon, Tool::OldUsbmon, Tool::UsbPcap] {
        let (mut usb, folder) = (Usb::new(tool), Scratch::new());
        usb.enumerate(0x0403, 0x6001, "0904000002FFFFFF00 07058102400000 07050202400000");
        poll(&mut usb, [0x02, 0x81], 17, |reply| crate::build::ftdi_packets(reply, 64));
        let fields = tshark_fields(&folder.file("usb.pcap", usb.pcap()), &["ftdi-ft.if_a_rx_payload"]);
        let theirs = crate::support::hex(&fields.concat().concat().replace(',', ""));
        assert_eq!((theirs.len(), Dump::of(&usb, &[]).bytes("RX")), (349, theirs), "{tool:?}");
    }
}
