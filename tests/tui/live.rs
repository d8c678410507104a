//! A live bus, and a pipe.

use std::io::Write;
use std::path::Path;
use std::process::Stdio;

use crate::browsing::polls;
use crate::screen::{ENTER, ESC, Screen, watch};
use crate::support::modbus::{read, rtu};
use crate::support::process::{Pty, Signal, wait_until};
use crate::support::{Scratch, dump};

fn tap(options: &[&str], folder: &Scratch) -> (Screen, Pty) {
    let bus = Pty::new();
    let mut screen = Screen::start(watch([&bus.path]).args(options).current_dir(folder.path("")), (120, 30));
    screen.expect("Nothing has come yet");
    (screen, bus)
}

fn poll(bus: &mut Pty, values: &[u16]) {
    bus.wire.write_all(&read(1, 3, 7, values).map(|message| rtu(&message)).concat()).unwrap();
}

fn await_records(file: &Path, count: usize) {
    wait_until("the frames are in the file", || dump(file, &[]).len() == count);
}

#[test]
fn a_quiet_bus_says_what_to_check_and_frames_are_followed_or_paused() {
    let folder = Scratch::new();
    let (mut screen, mut bus) = tap(&["--baud", "19200", "--line", "8E1"], &folder);
    screen.expect("Is the master polling?").expect("│ 19200 8E1 │");
    poll(&mut bus, &[1]);
    screen.expect("2 of 2 ").expect("│ modbus-rtu │").press(" ").expect("paused");
    poll(&mut bus, &[2]);
    screen.expect("2 of 4 ").press(" ").expect("4 of 4 ");
    screen.press("q").expect("Not saved: 4 frames").press("n\x03").enter("sbus.pcapng");
    assert_eq!(screen.exit_status(), Some(0));
    screen.expect("Saved 4 frames to bus.pcapng");
    assert_eq!(dump(folder.path("bus.pcapng"), &[]).len(), 4);
}

#[test]
fn an_unplugged_port_is_not_called_live() {
    let (first, second, folder) = (Pty::new(), Pty::new(), Scratch::new());
    let alias = folder.path("port");
    std::os::unix::fs::symlink(&first.path, &alias).unwrap();
    let mut screen = Screen::start(&mut watch([&alias]), (120, 30));
    screen.expect("LIVE");
    std::fs::remove_file(&alias).unwrap();
    drop(first);
    screen.expect("DISCONNECTED");
    std::os::unix::fs::symlink(&second.path, &alias).unwrap();
    screen.expect("LIVE");
}

#[test]
fn old_frames_leave_the_view_but_stay_in_the_file_and_a_marked_one_is_kept() {
    let folder = Scratch::new();
    let (mut screen, mut bus) = tap(&["-w", "all.pcapng", "--memory", "1", "-p", "modbus-rtu"], &folder);
    poll(&mut bus, &[4242]);
    screen.expect("2 of 2 ").press("mG").expect("◆");
    (0..4500).for_each(|value| poll(&mut bus, &[value; 120]));
    screen.expect_frame(9002).enter(":1").expect("Frame 1 has left the view; look in all.pcapng");
    screen.enter("sall.pcapng").expect("-w writes to that file").press(ESC);
    screen.enter("s\t\tmarked.pcapng").expect("Saved 2 frames ");
    assert_eq!(screen.press("q").exit_status(), Some(0));
    screen.expect("captured 9,002 frames");
    assert_eq!(dump(folder.path("all.pcapng"), &["--filter", "n < 2 || n > 9001"]).len(), 2);
    assert_eq!(dump(folder.path("marked.pcapng"), &[])[1]["fields"]["modbus.registers"][0], 4242);
}

#[test]
fn a_capture_outlives_a_terminal_that_hangs_up() {
    let folder = Scratch::new();
    let (mut screen, mut bus) = tap(&["-w", "bus.pcapng"], &folder);
    screen.hang_up();
    for round in 1..=5 {
        poll(&mut bus, &[round]);
        await_records(&folder.path("bus.pcapng"), 2 * usize::from(round));
    }
    assert_eq!(screen.signal(Signal::SIGTERM).exit_status(), Some(0));
}

#[test]
fn without_a_file_a_hang_up_ends_the_program() {
    let (mut screen, _bus) = tap(&[], &Scratch::new());
    screen.hang_up();
    assert_eq!(screen.exit_status(), Some(0));
}

#[test]
fn a_terminal_that_takes_nothing_stalls_neither_the_capture_nor_its_end() {
    let folder = Scratch::new();
    let (mut screen, mut bus) = tap(&["-w", "bus.pcapng"], &folder);
    screen.stall();
    for round in 1..=5 {
        poll(&mut bus, &[round]);
        await_records(&folder.path("bus.pcapng"), 2 * usize::from(round));
    }
    assert_eq!(screen.signal(Signal::SIGTERM).exit_status(), Some(0));
}

#[test]
fn keys_work_while_the_frames_come_from_stdin() {
    let mut screen = Screen::with_stdin(&mut watch(["-"]), (80, 24), Some(Stdio::piped()));
    screen.expect("Waiting for input");
    screen.child.stdin.take().unwrap().write_all(polls(&[1, 2]).as_bytes()).unwrap();
    screen.expect("ENDED").expect("4 of 4 ").press("k").expect_frame(3);
    assert_eq!(screen.press("q").expect("Not saved").press("y").exit_status(), Some(0));
}

#[test]
fn without_a_source_a_port_and_its_settings_are_picked() {
    let mut bus = Pty::new();
    let mut screen = Screen::start(&mut watch(["--baud", "9600"]), (100, 30));
    screen.expect("Pick the port").enter("/dev/no-such-port").expect("there is no port /dev/no-such-port");
    screen.press(&format!("\x15{}\tj\tjj", bus.path.display())).press(ENTER).expect("at 19200 8E1");
    poll(&mut bus, &[1]);
    screen.expect("2 of 2 ");
    assert_eq!(screen.signal(Signal::SIGTERM).exit_status(), Some(0));
    assert!(screen.is_restored());
}
