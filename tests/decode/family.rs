//! The protocols that share the FT1.2 frame format are told apart by their content.

use crate::mbus::session;
use crate::support::meters::{long_frame, mbus_reply, short_frame};
use crate::support::*;

fn detection(frames: &str) -> String {
    run(bustap().args(["dump", "--hex", frames])).stderr
}

#[test]
fn a_poll_waits_for_the_reply_that_shows_its_protocol() {
    let records =
        session(&[short_frame(&[0x40, 1]), vec![0xE5], short_frame(&[0x7B, 1]), mbus_reply(1, &[])]);
    assert_eq!(column(&records, "protocol"), ["mbus"; 4]);
    assert_eq!(column(&records, "reply_to"), ["-", "1", "-", "3"]);
}

#[test]
fn polls_that_could_be_of_either_are_not_given_to_one() {
    let records = session(&[short_frame(&[0x5B, 1]), short_frame(&[0x5B, 1])]);
    assert_eq!(column(&records, "protocol"), ["ft12"; 2]);
    assert_eq!((column(&records, "station"), note_codes(&records[1])), (vec!["1".into(); 2], vec!["retry"]));
}

#[test]
fn a_frame_that_fits_none_is_shown_as_that() {
    let stranger = long_frame(&hex("9C 11 F1 02 03 04"));
    assert_eq!(column(&session(std::slice::from_ref(&stranger)), "protocol"), ["ft12"]);
    let records = session(&[mbus_reply(1, &[]), stranger, short_frame(&[0x7B, 1])]);
    assert_eq!(column(&records, "protocol"), ["mbus", "ft12", "mbus"]);
}

#[test]
fn certain_needs_what_no_look_alike_has() {
    // PPI asks for a station's status in the same way, but has no Slave_Diag.
    assert!(detection("10 08 02 49 53 16 10 02 08 00 0A 16").contains("profibus (likely)"));
    assert!(detection("68 05 05 68 88 82 6D 3C 3E F1 16").contains("profibus (certain)"));
}

#[test]
#[ignore = "needs the public recordings"]
fn recorded_sessions_have_their_protocols_and_counts() {
    let files = [
        ("mbus-session", "mbus", 4),
        ("mbus-select", "mbus", 3),
        ("ppi", "ppi", 12),
        ("dlt645", "dlt645", 4),
    ];
    for (name, protocol, count) in files {
        let records = dump(recording(&format!("protocols/{name}.txt")), &[]);
        assert_eq!(column(&records, "protocol"), vec![protocol; count], "{name}");
        assert_eq!(column(&records, "status"), vec!["ok"; count], "{name}");
    }
}
