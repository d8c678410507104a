//! On a network, several requests are open at once and replies may take seconds.

use etherparse::PacketBuilder;

use crate::Diagnosis;
use crate::support::modbus::{self, mbap};

/// A pcap of 40 reads, five a second, of units 1 and 2 in turn. `delay` gives the milliseconds
/// to each reply, from the unit and the number of the read.
fn capture(delay: impl Fn(u8, u32) -> Option<u32>) -> Vec<u8> {
    const RAW_IP: u32 = 101;
    let mut messages = Vec::new();
    for (n, unit) in (0..40).zip([1, 2].into_iter().cycle()) {
        let [request, reply] = modbus::read(unit, 3, 0, &[7]).map(|message| mbap(n as u16, &message));
        messages.push((200 * n, 0, request));
        messages.extend(delay(unit, n).map(|delay| (200 * n + delay, 1, reply)));
    }
    messages.sort();
    let mut file: Vec<_> = [0xA1B2_C3D4, 0x0004_0002, 0, 0, 65_535, RAW_IP].map(u32::to_le_bytes).concat();
    let (hosts, ports, mut sequences) = ([[192, 0, 2, 1], [192, 0, 2, 2]], [40_000, 502], [1, 1]);
    for (millis, from, message) in messages {
        let mut packet = Vec::new();
        let headers = PacketBuilder::ipv4(hosts[from], hosts[1 - from], 64);
        let headers =
            headers.tcp(ports[from], ports[1 - from], sequences[from], 1000).ack(sequences[1 - from]);
        headers.write(&mut packet, &message).unwrap();
        sequences[from] += message.len() as u32;
        let len = packet.len() as u32;
        file.extend(
            [1_700_000_000 + millis / 1000, millis % 1000 * 1000, len, len].map(u32::to_le_bytes).concat(),
        );
        file.extend(packet);
    }
    file
}

#[test]
fn replies_that_are_seconds_late_and_out_of_order_are_ordinary() {
    let diagnosis = Diagnosis::of(capture(|unit, _| Some(if unit == 2 { 3000 } else { 5 })), &[]);
    let row = diagnosis.assert_faults(&[], "slow").station("192.0.2.2/2");
    assert_eq!([&row["requests"], &row["replies"], &row["timeouts"]], [20, 20, 0]);
    assert_eq!(row["latency_ms"]["max"], 3000.0);
}

#[test]
fn a_unit_behind_a_gateway_can_be_silent_or_miss_replies() {
    let silent = capture(|unit, _| (unit == 1).then_some(5));
    Diagnosis::of(silent, &[]).assert_faults(&["silent-station@192.0.2.2/2"], "silent");
    let unreliable = capture(|_, n| (n != 5 && n != 15).then_some(5));
    Diagnosis::of(unreliable, &[])
        .assert_faults(&["missed-replies@192.0.2.2/2"], "missed")
        .assert_says("2 of 20");
}

#[test]
fn a_capture_of_other_traffic_is_not_empty() {
    let mut file: Vec<_> = [0xA1B2_C3D4, 0x0004_0002, 0, 0, 65_535, 101].map(u32::to_le_bytes).concat();
    let mut packet = Vec::new();
    PacketBuilder::ipv4([192, 0, 2, 1], [192, 0, 2, 2], 64)
        .udp(40_000, 53)
        .write(&mut packet, b"query")
        .unwrap();
    file.extend([1_700_000_000, 0, packet.len() as u32, packet.len() as u32].map(u32::to_le_bytes).concat());
    file.extend(packet);
    Diagnosis::of(file, &[]).assert_faults(&["no-traffic"], "DNS").assert_says("UDP port 53");
}
