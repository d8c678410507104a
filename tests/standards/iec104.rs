//! IEC 104 and the ASDU. The elements are laid out as IEC 60870-5-101 has them.

use serde_json::Value;

use crate::build::{CLIENT, Capture, SERVER, Talk};
use crate::support::telecontrol::{WIDTHS_104, Widths, asdu, iec104};
use crate::support::*;
use crate::{diagnosis_of, faults, records_of, values};

/// 2024-02-29 13:45:07.123, a Thursday.
const TIME: &str = "D3 1B 2D 0D 9D 02 18";

/// A type, a cause, an element, and what that gives at address 200.
pub const OBJECTS: &[(u8, u8, &str, &str)] = &[
    (1, 20, "81", "Single point 200 = 1 (on, invalid)"),
    (3, 3, "31", "Double point 200 = 1 (off, substituted, blocked)"),
    (5, 3, "FE 00", "Step position 200 = -2 (moving)"),
    (7, 3, "01020304 00", "Bitstring 200 = 67305985"),
    (9, 1, "00C0 01", "Measurement 200 = -0.5 (overflow)"),
    (11, 1, "18FC 40", "Measurement 200 = -1000 (not topical)"),
    (13, 3, "CDCCAA41 00", "Measurement 200 = 21.35"),
    (15, 37, "A0860100 25", "Counter 200 = 100000 (carry)"),
    (21, 1, "0020", "Measurement 200 = 0.25"),
    (30, 3, "00 TIME", "Single point 200 = 0 (off)"),
    (31, 3, "02 TIME", "Double point 200 = 2 (on)"),
    (32, 3, "05 00 TIME", "Step position 200 = 5"),
    (34, 3, "0040 00 TIME", "Measurement 200 = 0.5"),
    (35, 3, "3930 00 TIME", "Measurement 200 = 12345"),
    (36, 3, "0000C0BF 80 TIME", "Measurement 200 = -1.5 (invalid)"),
    (37, 3, "07000000 00 TIME", "Counter 200 = 7"),
    (45, 6, "85", "Single command 200 = 1 (on, select, short pulse)"),
    (46, 6, "01", "Double command 200 = 1 (off)"),
    (47, 6, "02", "Step command 200 = 2 (higher)"),
    (48, 6, "0060 00", "Setpoint 200 = 0.75"),
    (49, 6, "F6FF 80", "Setpoint 200 = -10 (select)"),
    (50, 6, "00002841 00", "Setpoint 200 = 10.5"),
    (58, 6, "00 TIME", "Single command 200 = 0 (off)"),
    (63, 6, "00002841 00 TIME", "Setpoint 200 = 10.5"),
];

pub fn asdu_of(widths: Widths, kind: u8, cause: u8, address: u32, element: &str) -> Vec<u8> {
    asdu(widths, kind, cause, 7, &[(address, &hex(&element.replace("TIME", TIME)))])
}

pub struct Session {
    talk: Talk,
    sent: [u16; 2],
    packets: Vec<Vec<u8>>,
}

impl Session {
    fn started(port: u16) -> Self {
        let mut talk = Talk::on_port(port);
        let mut session = Self { packets: talk.open(), talk, sent: [0; 2] };
        session.raw(CLIENT, &hex("68 04 07 00 00 00")).raw(SERVER, &hex("68 04 0B 00 00 00"));
        session
    }

    fn raw(&mut self, side: usize, bytes: &[u8]) -> &mut Self {
        self.packets.push(self.talk.send(side, bytes));
        self
    }

    fn asdu(&mut self, side: usize, asdu: &[u8]) -> &mut Self {
        let frame = iec104(self.sent[side], self.sent[1 - side], asdu);
        self.sent[side] = (self.sent[side] + 1) % 0x8000;
        self.raw(side, &frame)
    }

    fn send(&mut self, side: usize, kind: u8, cause: u8, address: u32, element: &str) -> &mut Self {
        self.asdu(side, &asdu_of(WIDTHS_104, kind, cause, address, element))
    }

    /// Every object, each command with its confirmation.
    pub fn of_all_objects() -> Self {
        let mut session = Self::started(2404);
        for &(kind, cause, element, _) in OBJECTS {
            match cause {
                6 => session.send(CLIENT, kind, 6, 200, element).send(SERVER, kind, 7, 200, element),
                _ => session.send(SERVER, kind, cause, 200, element),
            };
        }
        session.send(CLIENT, 103, 6, 0, "TIME").send(SERVER, 103, 7, 0, "TIME");
        session.asdu(SERVER, &hex("0B 83 14 00 07 00 FF FF 00  010000 020000 030000"));
        session
    }

    /// With a last test ten seconds later, by which time every reply is overdue.
    pub fn pcap(&mut self) -> Vec<u8> {
        self.raw(CLIENT, &hex("68 04 43 00 00 00")).raw(SERVER, &hex("68 04 83 00 00 00"));
        Capture::of(&self.packets).pause_before(self.packets.len() - 2, 10.0).pcap()
    }

    /// Without the start.
    fn records(&self) -> Vec<Value> {
        Capture::of(&self.packets).records().split_off(2)
    }
}

#[test]
fn objects_give_their_values_qualities_and_times() {
    let mut session = Session::of_all_objects();
    let records = session.records();
    let found: Vec<_> =
        records.iter().filter(|record| record["fields"]["asdu.cause"] != 7).flat_map(values).collect();
    let rest = [
        "Clock = 2024-02-29 13:45:07.123",
        "Measurement 65535 = 1",
        "Measurement 65536 = 2",
        "Measurement 65537 = 3",
    ];
    assert_eq!(found, OBJECTS.iter().map(|object| object.3).chain(rest).collect::<Vec<_>>());
    assert_eq!(column(&records[8..10], "asdu.time"), ["-", "2024-02-29 13:45:07.123"]);
    assert_eq!(column(&records, "station"), vec!["192.0.2.7/7"; records.len()]);
    assert_eq!(faults(session.pcap()), [""; 0]);
}

#[test]
fn commands_are_paired_across_other_traffic_on_any_port() {
    for port in [2404, 12_404] {
        let mut session = Session::started(port);
        session.asdu(CLIENT, &asdu(WIDTHS_104, 100, 6, 0xFFFF, &[(0, &[20])])).send(CLIENT, 45, 6, 9, "01");
        session.send(SERVER, 1, 3, 5, "01").send(SERVER, 45, 7, 9, "01").send(SERVER, 100, 7, 0, "14");
        session
            .send(SERVER, 1, 20, 5, "01")
            .send(SERVER, 100, 10, 0, "14")
            .raw(CLIENT, &hex("68 04 01 00 0A 00"));
        session.raw(SERVER, &hex("68 04 43 00 00 00")).raw(CLIENT, &hex("68 04 83 00 00 00"));
        session.send(CLIENT, 102, 5, 5, "").send(SERVER, 1, 5, 5, "01");
        assert_eq!(column(&session.records(), "reply_to").join(" "), "- - - 4 3 3 3 - - 11 - 13");
        assert_eq!(faults(session.pcap()), [""; 0]);
    }
}

#[test]
fn a_refused_command_is_an_exception_and_an_ignored_one_is_missed() {
    for cause in [0x47, 0x6F, 0x2C] {
        let mut session = Session::started(2404);
        session.send(CLIENT, 46, 6, 9, "02").send(SERVER, 46, cause, 9, "02");
        let refusal = &session.records()[1];
        assert_eq!(
            (note_codes(refusal), values(refusal).len(), &refusal["reply_to"]),
            (vec!["exception"], 0, &3.into())
        );
        assert_eq!(faults(session.pcap()), ["exception"]);
    }
    let mut session = Session::started(2404);
    for address in 1..20 {
        session
            .send(CLIENT, 45, 6, address, "01")
            .send(SERVER, 45, 7, address, "01")
            .send(CLIENT, 46, 6, address, "01");
    }
    let stations = &diagnosis_of(&Scratch::new().file("input", session.pcap()))["stations"];
    assert_eq!((&stations[1]["replies"], &stations[1]["timeouts"]), (&19.into(), &19.into()));
}

#[test]
fn sequence_numbers_are_followed_through_their_wrap() {
    let mut session = Session::started(2404);
    session.sent[SERVER] = 0x7FFE;
    (0..4).for_each(|_| _ = session.send(SERVER, 1, 3, 5, "01"));
    assert!(session.records().iter().all(|record| note_codes(record).is_empty()));
    session.sent[SERVER] += 2;
    session.send(SERVER, 1, 3, 5, "01").send(SERVER, 1, 3, 5, "00").raw(CLIENT, &hex("68 04 01 00 12 00"));
    let notes: Vec<_> =
        session.records()[4..].iter().map(|record| record["notes"][0]["text"].clone()).collect();
    assert_eq!(
        notes,
        [
            "send number 4 where 2 was due".into(),
            Value::Null,
            "receive number 9, but the other side's next frame is 6".into()
        ]
    );
    assert_eq!(faults(session.pcap()), ["lost-transaction"; 2]);
}

#[test]
fn a_hole_in_the_capture_is_not_blamed_on_the_station() {
    let mut session = Session::started(2404);
    (0..6).for_each(|_| _ = session.send(SERVER, 1, 3, 5, "01"));
    session.packets.remove(7);
    assert_eq!(faults(session.pcap()), [""; 0]);
}

#[test]
fn segments_may_hold_several_frames_or_part_of_one() {
    let frames: Vec<_> = (OBJECTS[..16].iter().zip(0..))
        .map(|(&(kind, cause, element, _), sent)| {
            iec104(sent, 0, &asdu_of(WIDTHS_104, kind, cause, 200, element))
        })
        .collect();
    for size in [1, 7, 1000] {
        let mut session = Session::started(2404);
        frames.concat().chunks(size).for_each(|part| _ = session.raw(SERVER, part));
        assert_eq!(session.records().iter().map(bytes_of).collect::<Vec<_>>(), frames, "{size}");
    }
}

#[test]
fn objects_that_do_not_fill_their_frame_give_no_values() {
    let mut session = Session::started(2404);
    session.send(SERVER, 13, 3, 5, "0000 00").send(SERVER, 200, 3, 5, "0102").send(SERVER, 1, 3, 5, "01");
    let records = session.records();
    assert_eq!(column(&records, "status"), ["malformed", "ok", "ok"]);
    assert_eq!(records.iter().map(|record| values(record).len()).collect::<Vec<_>>(), [0, 0, 1]);
}

#[test]
fn any_asdu_is_decoded_without_a_panic() {
    let mut rng = fastrand::Rng::with_seed(1);
    let mut frames = vec![hex("68 04 07 00 00 00")];
    for (kind, len) in (0..=128).flat_map(|kind| (0..=19).map(move |len| (kind, len))) {
        let rest = std::iter::repeat_with(|| rng.u8(..)).take(4 + len);
        frames.push(iec104(0, 0, &[kind, 1].into_iter().chain(rest).collect::<Vec<_>>()));
    }
    assert_eq!(records_of(&frames).iter().flat_map(bytes_of).collect::<Vec<_>>(), frames.concat());
}
