//! Marks, notes and saving.

use crate::browsing::{open, polls};
use crate::screen::{ESC, Screen, watch};
use crate::support::{Scratch, column, dump, note_codes, project, tshark_fields};

#[test]
fn all_filtered_and_marked_frames_are_saved_with_their_notes_and_partners() {
    let (mut screen, folder) = open(polls(&[5, 6, 7]), &[]);
    screen.expect(" long").press("jm").enter("jjaPumpe läuft").expect("“Pumpe läuft”");
    screen.enter("sall.pcapng").expect("Saved 6 frames").enter("s\t\tmarked.pcapng").expect("Saved 4 frames");
    screen
        .enter("/n == 1 || n == 6")
        .enter("s\tfiltered.pcapng.gz")
        .expect("gz, 2 of them as a request or reply");
    assert_eq!(screen.press("q").exit_status(), Some(0));

    let hex = column(&dump(folder.path("bus.log"), &[]), "hex");
    let saved = |name| column(&dump(folder.path(name), &[]), "hex");
    assert_eq!(saved("all.pcapng"), hex);
    assert_eq!(saved("marked.pcapng"), hex[..4]);
    assert_eq!(saved("filtered.pcapng.gz"), [0, 1, 4, 5].map(|index| hex[index].clone()));
    assert_eq!(note_codes(&dump(folder.path("all.pcapng"), &[])[1]), ["marked"]);

    let mut screen = Screen::start(&mut watch([folder.path("all.pcapng")]), (100, 30));
    screen.expect(" long").press("M").expect_frame(2).press("M").expect_frame(4).expect("◆ Pumpe läuft");
    screen.enter("a\x15").press("M").expect_frame(2).press("m").press("M").expect("No marked frame");
}

#[test]
#[ignore = "needs tshark"]
fn wireshark_shows_a_note_as_a_comment() {
    let (mut screen, folder) = open(polls(&[5]), &[]);
    screen.expect(" long").enter("avalve stuck").enter("sout.pcapng").expect("Saved 2 frames");
    assert!(tshark_fields(&folder.path("out.pcapng"), &["frame.comment"])[0][0].ends_with(",valve stuck"));
}

#[test]
fn no_file_is_replaced_unasked_and_the_input_never() {
    let (mut screen, folder) = open(polls(&[5]), &[]);
    let old = folder.file("old", "precious");
    screen.expect(" long").enter("sbus.log").expect("that is the input");
    screen.enter("\x15no/such/folder").expect("cannot create no/such/folder");
    screen.enter("\x15old").expect("old exists. Replace it?").press("n").expect("Save as: old");
    assert_eq!(std::fs::read(&old).unwrap(), b"precious");
    screen.enter("").press("y").expect("Saved 2 frames");
    assert_eq!(dump(old, &[]).len(), 2);
}

#[test]
fn quitting_asks_about_unsaved_notes() {
    let (mut screen, _folder) = open(polls(&[5]), &[]);
    screen.expect(" long").press("mq").expect("Not saved: your marks and notes").press("s").press(ESC);
    assert_eq!(screen.press("j").expect_frame(2).press("qy").exit_status(), Some(0));
}

#[test]
fn every_sample_saved_from_the_view_reads_back_the_same() {
    let folder = Scratch::new();
    for name in ["profibus.log", "modbus-tcp.pcapng", "unknown-lines.log", "vega-ascii.log"] {
        let (sample, copy) = (project("captures").join(name), folder.path(&format!("{name}.pcapng")));
        let mut screen = Screen::start(&mut watch([&sample]), (200, 24));
        screen.expect(" long").enter(&format!("s{}", copy.display())).expect("Saved");
        assert_eq!(dump(copy, &[]), dump(sample, &[]), "{name}");
    }
}
