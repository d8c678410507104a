//! The public recordings of these protocols.

use crate::faults_in;
use crate::support::*;

#[test]
#[ignore = "needs the recordings"]
fn recorded_files_give_their_protocol_and_count_and_no_fault() {
    for (name, protocol, count) in [
        ("dnp3-read.pcap", "dnp3", 2),
        ("dnp3-file_read.pcap", "dnp3", 14),
        ("dnp3-link_only.pcap", "dnp3", 23),
        ("dnp3-udp_read.pcap", "dnp3", 23),
        ("iec101.txt", "iec101", 90),
        ("iec103.txt", "iec103", 6),
        ("iec104.txt", "iec104", 6),
        ("ydt1363-pylontech.txt", "ydt1363", 5),
        ("ydt1363-seplos.txt", "ydt1363", 42),
        ("osdp.osdpcap", "osdp", 16),
        ("jbd-1.txt", "jbd", 16),
        ("jbd-2.txt", "jbd", 4),
        ("daly.txt", "daly", 36),
        ("gpsd-sounder.nmea", "nmea0183", 244),
        ("sigrok-mtk3339.nmea", "nmea0183", 21),
    ] {
        let file = recording(&format!("protocols/{name}"));
        let good: Vec<_> = dump(&file, &[]).into_iter().filter(|record| record["status"] == "ok").collect();
        assert_eq!(column(&good, "protocol"), vec![protocol; count], "{name}");
        match name {
            // One has a frame that was cut short, and the other is not in the order of a bus.
            "daly.txt" | "ydt1363-seplos.txt" => {}
            _ => assert_eq!(faults_in(&file), [""; 0], "{name}"),
        }
    }
}
