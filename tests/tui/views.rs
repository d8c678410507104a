//! A snapshot of each view. After a change that is meant, `INSTA_UPDATE=always cargo test --test tui` renews them.

use crate::browsing::{open, polls};
use crate::screen::{ESC, Screen, faulty_bus, watch};
use crate::support::{dump, project};

fn snapshots(size: (u16, u16)) {
    let mut screen = faulty_bus(size);
    screen.enter(":6").expect_frame(6);
    let views = [
        ("frames", "1", "╭ Frames"),
        ("stations", "2", "╭ Stations"),
        ("values", "3", "╭ Values"),
        ("timing", "4", "╭ Bus load"),
        ("findings", "5", "╭ Findings"),
        ("help", "1?", "╭ Keys"),
        ("filter", &format!("{ESC}/station == 17 && modbus.co"), "Filter: station == 17 && modbus.co"),
    ];
    for (name, keys, title) in views {
        let text = screen.press(keys).expect(title).text();
        insta::with_settings!({ prepend_module_to_snapshot => false, omit_expression => true }, {
            insta::assert_snapshot!(format!("{name}-{}x{}", size.0, size.1), text);
        });
    }
}

#[test]
fn every_view_at_80x24() {
    snapshots((80, 24));
}

#[test]
fn every_view_at_160x48() {
    snapshots((160, 48));
}

#[test]
fn a_register_has_a_guess_and_its_name_is_saved_in_a_profile() {
    let (mut screen, folder) = open(polls(&[5, 0xFFFE, 7]), &[]);
    screen.expect(" long").press("3").expect("7 as i16 (sure)").enter("aTilt \"x\"").expect("Tilt \"x\"");
    screen
        .press("q")
        .expect("Not saved: your names")
        .press("s")
        .enter("\x15bus.log")
        .expect("that file exists");
    screen.enter("\x15tilt.toml").expect("Saved the profile").enter("S").expect("Saved the profile");
    assert_eq!(screen.press("q").exit_status(), Some(0));
    let records = dump(folder.path("bus.log"), &["--device", folder.path("tilt.toml").to_str().unwrap()]);
    assert_eq!(records[3]["values"], serde_json::json!([{ "name": "Tilt \"x\"", "value": -2 }]));
}

#[test]
fn the_byte_that_a_button_has_moved_is_lit_and_a_counter_is_not() {
    let mut screen = Screen::start(&mut watch([project("captures/unknown-heat-pump.log")]), (100, 30));
    screen.expect(" long").expect("6 Kinds").press("6").expect("8 kinds").press("G");
    screen.expect("●    6  varying       00   01").expect("     5  counter");
}
