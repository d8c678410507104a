//! IEC 101 and 103 on a serial line.

use fastrand::Rng;

use crate::iec104::{OBJECTS, asdu_of};
use crate::support::telecontrol::{Widths, any_asdu, asdu, ft12};
use crate::support::*;
use crate::{faults, log_of, records_of, values};

fn every_widths() -> impl Iterator<Item = Widths> {
    (0..36).map(|number| [number / 12, 1 + number % 2, 1 + number / 2 % 2, 1 + number / 4 % 3])
}

/// An unbalanced link on which every object is sent.
pub fn session(widths: Widths) -> Vec<Vec<u8>> {
    let frame = |control, asdu: &[u8]| ft12(widths[0], control, 7, asdu);
    let mut frames = vec![frame(0x49, &[]), frame(0x0B, &[]), frame(0x40, &[]), vec![0xE5]];
    for (&(kind, cause, element, _), count_bit) in OBJECTS.iter().zip([0x20, 0].into_iter().cycle()) {
        let asdu = asdu_of(widths, kind, cause, 200, element);
        frames.extend(match cause {
            6 => [frame(0x53 | count_bit, &asdu), frame(0x00, &[])],
            _ => [frame(0x5B | count_bit, &[]), frame(0x08, &asdu)],
        });
    }
    frames
}

#[test]
fn single_objects_are_read_right_under_all_widths() {
    for widths in every_widths() {
        let records = records_of(&session(widths));
        assert_eq!(column(&records, "protocol"), vec!["iec101"; records.len()], "{widths:?}");
        let found: Vec<_> = records.iter().flat_map(values).collect();
        assert_eq!(found, OBJECTS.iter().map(|object| object.3).collect::<Vec<_>>(), "{widths:?}");
    }
}

#[test]
fn the_widths_are_found_in_a_capture_that_begins_in_the_middle() {
    for (widths, seed) in every_widths().zip(0..) {
        let mut rng = Rng::with_seed(seed);
        let (link, common) = (rng.u16(1..200), rng.u16(1..if widths[2] == 1 { 200 } else { 4000 }));
        let mut cycle = |control| {
            [
                ft12(widths[0], 0x08, link, &any_asdu(&mut rng, widths, common)),
                ft12(widths[0], control, link, &[]),
            ]
        };
        let records =
            records_of(&[0x5B, 0x7B].repeat(10).into_iter().flat_map(&mut cycle).collect::<Vec<_>>());
        assert_eq!(column(&records, "iec101.widths")[38], format!("{widths:?}").replace(' ', ""));
        assert_eq!(column(&records, "asdu.common_address")[38], common.to_string());
    }
}

#[test]
fn both_ends_of_a_balanced_link_ask_even_at_once() {
    for width in 0..3 {
        let widths = [width, 2, 2, 3];
        let frame = |control, asdu: &[u8]| ft12(width, control, 1, asdu);
        let mut frames = vec![frame(0xC9, &[]), frame(0x0B, &[]), frame(0x49, &[]), frame(0x8B, &[])];
        for count_bit in [0x20, 0].repeat(5) {
            frames.push(frame(0xD3 | count_bit, &asdu(widths, 45, 6, 1, &[(9, &[1])])));
            frames.push(frame(0x53 | count_bit, &asdu(widths, 1, 3, 1, &[(5, &[1])])));
            frames.extend([frame(0x80, &[]), frame(0x00, &[])]);
        }
        let records = records_of(&frames);
        assert_eq!(column(&records[..8], "reply_to").join(" "), "- 1 - 3 - - 6 5", "{width}");
        assert_eq!(values(&records[5]), ["Single point 5 = 1 (on)"]);
        assert_eq!(faults(log_of(&frames)), [""; 0]);
    }
}

#[test]
fn refusals_retries_and_broadcasts_are_told_apart() {
    const WIDTHS: Widths = [1, 1, 1, 2];
    let mut frames = session(WIDTHS);
    assert_eq!(faults(log_of(&frames)), [""; 0]);
    let start = frames.len();
    frames.extend([
        ft12(1, 0x44, 255, &asdu_of(WIDTHS, 103, 6, 0, "TIME")),
        ft12(1, 0x7A, 7, &[]),
        ft12(1, 0x7A, 7, &[]),
    ]);
    frames.push(ft12(1, 0x08, 7, &asdu_of(WIDTHS, 45, 0x47, 200, "01")));
    let records = records_of(&frames);
    assert_eq!(
        records[start..].iter().map(note_codes).collect::<Vec<_>>(),
        [vec![], vec![], vec!["retry"], vec!["exception"]]
    );
    assert!(faults(log_of(&frames)).contains(&"exception".into()));
}

pub fn relay_session() -> Vec<Vec<u8>> {
    let frame = |control, asdu: &str| ft12(1, control, 4, &hex(asdu));
    vec![
        frame(0x49, ""),
        frame(0x0B, ""),
        frame(0x40, ""),
        frame(0x20, ""),
        frame(0x7A, ""),
        frame(0x28, "05 81 04 04 A0 03 02 4558414D504C4520 01020304"),
        frame(0x5A, ""),
        frame(0x08, "01 81 01 04 A0 54 02 D31B2D0D 00"),
        frame(0x7B, ""),
        frame(0x08, "03 02 02 04 A0 91 0040 02C0"),
        frame(0x53, "14 81 14 04 A0 10 01 07"),
        frame(0x20, ""),
        frame(0x7A, ""),
        frame(0x08, "01 81 15 04 A0 10 01 D31B2D0D 07"),
    ]
}

#[test]
fn a_relay_is_iec103_from_its_first_frame() {
    let records = records_of(&relay_session());
    assert_eq!(column(&records, "protocol"), ["iec103"; 14]);
    assert_eq!(
        records.iter().flat_map(values).collect::<Vec<_>>(),
        [
            "Manufacturer = EXAMPLE ",
            "Signal 160/84 = 2 (on)",
            "Measurand 160/145.1 = 0.5",
            "Measurand 160/145.2 = -0.5 (invalid)",
            "Command 160/16 = 1 (off)"
        ]
    );
    assert_eq!(column(&records, "iec103.time")[7], "13:45:07.123");
    assert_eq!(faults(log_of(&relay_session())), ["exception"]);
}

#[test]
fn frames_that_no_widths_explain_are_not_called_iec101() {
    let frames = [0x7B, 0x5B]
        .map(|control| [ft12(1, control, 1, &[]), ft12(1, 0x08, 1, &hex("0D 05 03 01 0A 00 01"))]);
    assert_eq!(column(&records_of(&frames.concat()), "protocol"), ["ft12"; 4]);
}
