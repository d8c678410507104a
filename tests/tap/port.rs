//! Opening, reading and leaving a port.

use std::fs::File;
use std::io::Write;
use std::os::fd::AsFd;
use std::os::unix::fs::{OpenOptionsExt, symlink};
use std::path::Path;
use std::process::{Command, Stdio};

use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::termios::{BaudRate, ControlFlags, LocalFlags, Termios, cfgetospeed, tcgetattr};

use crate::support::modbus::{self, rtu};
use crate::support::process::{Pty, Running, Signal, wait_until};
use crate::support::*;
use crate::{REQUEST, dump_command, next_record};

fn open(port: &Path) -> File {
    File::options().read(true).custom_flags(libc::O_NOCTTY).open(port).unwrap()
}

#[test]
fn frames_appear_while_the_bus_is_quiet_even_behind_an_unfinished_one() {
    let mut pty = Pty::new();
    let tap = Running::listening(&mut dump_command(&pty.path));
    pty.wire.write_all(&REQUEST).unwrap();
    assert_eq!(next_record(&tap)["hex"], "01030000000AC5CD");
    let reply = rtu(&modbus::read(1, 3, 0, &[0xFF00; 10])[1]);
    pty.wire.write_all(&[&reply[..5], &REQUEST].concat()).unwrap();
    assert_eq!(column(&[next_record(&tap), next_record(&tap)], "status"), ["truncated", "ok"]);
    pty.wire.write_all(&reply).unwrap();
    let record = next_record(&tap);
    assert_eq!((bytes_of(&record), &record["reply_to"]), (reply, &3.into()));
}

#[test]
fn the_port_is_read_only_raw_and_put_back_without_echo() {
    let mut pty = Pty::new();
    let mut before = tcgetattr(&pty.wire).unwrap();
    let tap = Running::listening(dump_command(&pty.path).args(["--baud", "19200", "--line", "8N2"]));
    let during = tcgetattr(&pty.wire).unwrap();
    assert_eq!((cfgetospeed(&during), during.local_flags), (BaudRate::B19200, LocalFlags::empty()));
    assert!(during.control_flags.contains(ControlFlags::CSTOPB));

    let descriptors = std::fs::read_dir(format!("/proc/{}/fd", tap.child.id()))
        .unwrap()
        .flatten()
        .map(|entry| entry.path());
    let ports: Vec<_> =
        descriptors.filter(|link| link.read_link().is_ok_and(|target| target == pty.path)).collect();
    // The kernel gives the link of a descriptor the permissions of its access mode.
    assert!(ports.len() == 1 && ports[0].symlink_metadata().unwrap().permissions().readonly());

    pty.wire.write_all(&REQUEST).unwrap();
    next_record(&tap);
    assert_eq!(tap.stop().status, Some(0));
    assert!(before.local_flags.contains(LocalFlags::ECHO));
    before.local_flags.remove(LocalFlags::ECHO);
    let flags = |it: Termios| (it.input_flags, it.output_flags, it.control_flags, it.local_flags);
    assert_eq!(flags(tcgetattr(&pty.wire).unwrap()), flags(before));

    // Whoever opens it next finds it silent too.
    let _next = open(&pty.path);
    pty.wire.write_all(&REQUEST).unwrap();
    let sent = poll(&mut [PollFd::new(pty.wire.as_fd(), PollFlags::POLLIN)], PollTimeout::from(50u8));
    assert_eq!(sent, Ok(0), "something was sent");
}

#[test]
fn two_ports_are_merged_and_read_back_the_same() {
    let (mut master, mut slave, folder) = (Pty::new(), Pty::new(), Scratch::new());
    let saved = folder.path("two.pcapng");
    let tap = Running::listening(
        dump_command(&master.path)
            .arg(&slave.path)
            .args(["--baud", "45450", "--line", "8M1", "-w"])
            .arg(&saved),
    );
    tap.await_message("listening on");
    let (write, mut records) = (rtu(&hex("01 06 0001 0003")), Vec::new());
    for from_master in [true, true, false, true, false] {
        if from_master { &mut master } else { &mut slave }.wire.write_all(&write).unwrap();
        records.push(next_record(&tap));
    }
    assert_eq!(column(&records, "reply_to"), ["-", "-", "2", "-", "4"]);
    assert_eq!(records[2]["channel"], slave.path.to_str().unwrap());
    tap.signal(Signal::SIGINT);
    assert_eq!(tap.finish().status, Some(0));
    assert_eq!(dump(&saved, &[]), records);
}

#[test]
fn a_missing_or_busy_port_says_what_to_do() {
    assert!(refusal_of(bustap().args(["dump", "/dev/ttyUSB4711"])).contains("bustap ports"));
    let pty = Pty::new();
    let _first = Running::listening(&mut dump_command(&pty.path));
    assert!(refusal_of(&mut dump_command(&pty.path)).contains("is busy"));
}

#[test]
fn a_port_that_a_master_holds_without_a_lock_is_left_alone() {
    let (mut pty, folder) = (Pty::new(), Scratch::new());
    let master = Running::start(Command::new("sleep").arg("600").stdin(open(&pty.path)));
    let (before, alias) = (tcgetattr(&pty.wire).unwrap(), folder.path("alias"));
    symlink(&pty.path, &alias).unwrap();
    for baud in ["19200", "auto"] {
        let message = refusal_of(dump_command(&alias).args(["--baud", baud]));
        for words in [&format!("sleep (process {})", master.child.id()), "usb:", "--take-over"] {
            assert!(message.contains(words), "{message}");
        }
    }
    assert_eq!(tcgetattr(&pty.wire).unwrap(), before);
    let tap = Running::listening(dump_command(&alias).arg("--take-over"));
    pty.wire.write_all(&REQUEST).unwrap();
    assert_eq!(next_record(&tap)["status"], "ok");
}

#[test]
fn the_creator_of_a_pty_is_no_holder() {
    let pty = Pty::new();
    let _both_ends = open(&pty.path);
    stdout_of(dump_command(&pty.path).args(["--duration", "10ms"]));
}

#[test]
fn a_port_that_comes_back_in_the_hands_of_a_master_is_waited_for() {
    let (first, mut second, folder) = (Pty::new(), Pty::new(), Scratch::new());
    let alias = folder.path("alias");
    symlink(&first.path, &alias).unwrap();
    let tap = Running::listening(&mut dump_command(&alias));
    let master = Running::start(Command::new("sleep").arg("600").stdin(open(&second.path)));
    std::fs::remove_file(&alias).and_then(|()| symlink(&second.path, &alias)).unwrap();
    drop(first);
    tap.await_message("is back, but sleep");
    drop(master);
    tap.await_message("listening on");
    second.wire.write_all(&REQUEST).unwrap();
    assert_eq!(note_codes(&next_record(&tap)), ["capture-gap"]);
}

#[test]
fn sigterm_ends_a_run_whose_output_nobody_reads() {
    let folder = Scratch::new();
    let (file, fifo) = (folder.file("bus", REQUEST.repeat(20_000)), folder.path("fifo"));
    nix::unistd::mkfifo(&fifo, nix::sys::stat::Mode::S_IRWXU).unwrap();
    for options in [&[][..], &["-w", "-"], &["--quiet", "-w", fifo.to_str().unwrap()]] {
        let pipe = File::options().read(true).write(true).open(&fifo).unwrap();
        let mut command = dump_command(&file);
        let mut child =
            command.args(options).stdout(pipe.try_clone().unwrap()).stderr(Stdio::null()).spawn().unwrap();
        let mut polled = [PollFd::new(pipe.as_fd(), PollFlags::POLLOUT)];
        wait_until("the pipe is full", || poll(&mut polled, PollTimeout::ZERO) == Ok(0));
        nix::sys::signal::kill(nix::unistd::Pid::from_raw(child.id() as i32), Signal::SIGTERM).unwrap();
        wait_until("it ends", || child.try_wait().unwrap().is_some());
        assert_eq!(child.wait().unwrap().code(), Some(2), "{options:?}");
    }
}

#[test]
fn a_port_is_never_an_output() {
    let pty = Pty::new();
    assert!(
        refusal_of(bustap().args(["dump", "--hex", "01", "--force", "-w"]).arg(&pty.path))
            .contains("never writes")
    );
}

#[test]
fn a_silent_bus_ends_after_its_duration_with_a_hint() {
    let pty = Pty::new();
    let output = run(dump_command(&pty.path).args(["--duration", "100ms"]));
    assert_eq!((output.status, output.stderr.contains("nothing was received")), (Some(0), true));
}

#[test]
fn frames_from_a_pipe_appear_before_it_ends() {
    let mut tap = Running::start(dump_command("-".as_ref()).stdin(std::process::Stdio::piped()));
    tap.child.stdin.as_mut().unwrap().write_all(&rtu(&hex("0B 42 07 00 17 FF 00 00")).repeat(3)).unwrap();
    assert_eq!(column(&[(); 3].map(|()| next_record(&tap)), "modbus.function"), ["66"; 3]);
    assert_eq!(tap.stop().status, Some(0));
}
