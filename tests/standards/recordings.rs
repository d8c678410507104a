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
    ] {
        let file = recording(&format!("protocols/{name}"));
        let good: Vec<_> = dump(&file, &[]).into_iter().filter(|record| record["status"] == "ok").collect();
        assert_eq!(column(&good, "protocol"), vec![protocol; count], "{name}");
        assert_eq!(faults_in(&file), [""; 0], "{name}");
    }
}
