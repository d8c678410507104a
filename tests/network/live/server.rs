//! `tcp://` and `rfc2217://`

use std::io::{Read, Write};
use std::net::TcpStream;
use std::process::Command;

use nix::fcntl::{FcntlArg, OFlag, fcntl};
use nix::sys::termios::{BaudRate, LocalFlags, cfgetospeed, tcgetattr};
use socket2::{Domain, Socket, Type};

use super::{dump_command, listen, listener, next_records, receive, receive_all, reserve_port};
use crate::build::messages;
use crate::support::process::{Pty, Running, wait_until};
use crate::support::{Scratch, bustap, hex, modbus, note_codes, refusal_of, stdout_of};

/// An exchange with the bytes that Telnet treats specially.
fn frames() -> [Vec<u8>; 2] {
    modbus::read(1, 3, 0xFFFD, &[0xFFFF, 0x0D00, 0x0D0A, 0xFFF0]).map(|message| modbus::rtu(&message))
}

fn escaped(bytes: &[u8]) -> Vec<u8> {
    bytes.iter().flat_map(|&byte| vec![byte; if byte == 0xFF { 2 } else { 1 }]).collect()
}

fn assert_heard(tap: &Running, mut wire: impl Write, bytes: &[u8]) -> Vec<serde_json::Value> {
    wire.write_all(bytes).unwrap();
    let records = next_records(tap, 2);
    assert_eq!(messages(&records), frames());
    records
}

#[test]
fn a_server_that_restarts_is_heard_again_and_is_sent_nothing() {
    // This socket keeps the port ours while nothing listens on it.
    let (_reserved, address) = reserve_port();
    let start_server = || {
        let socket = Socket::new(Domain::IPV4, Type::STREAM, None).unwrap();
        socket.set_reuse_port(true).and_then(|()| socket.bind(&address.into())).unwrap();
        listen(socket)
    };
    let server = start_server();
    let tap = Running::listening(&mut dump_command(&format!("tcp://{address}")));
    let first = server.accept().unwrap().0;
    assert_heard(&tap, &first, &frames().concat());
    drop((server, first));
    tap.await_message("disconnected");
    std::thread::sleep(std::time::Duration::from_millis(400));
    let second = start_server().accept().unwrap().0;
    assert_eq!(note_codes(&assert_heard(&tap, &second, &frames().concat())[0]), ["capture-gap"]);
    assert_eq!(tap.stop().status, Some(0));
    assert_eq!(receive_all(&second).unwrap(), b"");
}

#[test]
fn a_server_that_is_not_there_is_an_error() {
    let (_port, address) = reserve_port();
    let message = refusal_of(&mut dump_command(&format!("tcp://{address}")));
    assert!(message.contains(&format!("cannot connect to {address}")), "{message}");
}

/// The commands are those of RFC 854 and RFC 2217.
#[test]
fn only_the_line_settings_that_the_user_gave_are_sent() {
    let speed = "FFFA2C01 00004B00 FFF0";
    let format = "FFFA2C02 08 FFF0  FFFA2C03 03 FFF0  FFFA2C04 01 FFF0";
    for (options, settings) in [(&[][..], ""), (&["--baud", "19200"], speed), (&["--line", "8E1"], format)] {
        let (server, address) = listener();
        let tap = Running::listening(dump_command(&format!("rfc2217://{address}")).args(options));
        let mut stream = server.accept().unwrap().0;
        stream.write_all(&hex("FFFB01 FFFD2C")).unwrap();
        let expected = hex(&format!("FFFD00 FFFB2C FFFE01 {settings}"));
        assert_eq!(receive(&stream, expected.len()), expected);
        assert_heard(&tap, &stream, &escaped(&frames().concat()));
        tap.stop();
        assert_eq!(receive_all(&stream).unwrap(), b"");
    }
}

#[test]
fn a_raw_server_that_was_taken_for_rfc2217_is_sent_nothing() {
    let openings = ["01 03 FFFD2C FFFB00", "FFFE01", "FFFB00", "FFFB00 FFFB00 0001", "FFFD2C 1234"];
    let taps = openings.map(|opening| {
        let (server, address) = listener();
        let tap = Running::listening(dump_command(&format!("rfc2217://{address}")).args(["--baud", "19200"]));
        let mut stream: TcpStream = server.accept().unwrap().0;
        stream.write_all(&hex(opening)).unwrap();
        (tap, stream)
    });
    for (tap, stream) in taps {
        tap.await_message("use tcp://");
        tap.stop();
        assert_eq!(receive_all(&stream).unwrap(), b"");
    }
}

/// As telnetd does: terminal type, then terminal speed.
#[test]
fn a_greeting_may_begin_with_the_terminal_type() {
    for (greeting, answer) in [("FFFD18 FFFD20", "FFFC18 FFFC20"), ("FFFD18", "FFFC18")] {
        let (server, address) = listener();
        let tap = Running::listening(&mut dump_command(&format!("rfc2217://{address}")));
        let mut stream = server.accept().unwrap().0;
        stream.write_all(&hex(greeting)).unwrap();
        let expected = hex(&format!("FFFD00 FFFB2C {answer}"));
        assert_eq!(receive(&stream, expected.len()), expected);
        assert_heard(&tap, &stream, &escaped(&frames().concat()));
    }
}

/// Wireshark passes the default of each setting that the user has left alone.
#[test]
fn wireshark_sets_nothing_on_a_server_unless_it_is_told_to() {
    let dialog = stdout_of(bustap().args(["--extcap-config", "--extcap-interface", "bustap"]));
    let part =
        |line: &str, key: &str| Some(line.split_once(&format!("{{{key}="))?.1.split_once('}')?.0.to_owned());
    let (mut defaults, mut option) = (Vec::new(), String::new());
    for line in dialog.lines() {
        option = part(line, "call").unwrap_or(option);
        let default = part(line, "default").filter(|default| default != "false");
        defaults
            .extend(default.map(|default| format!("{option}={}", part(line, "value").unwrap_or(default))));
    }
    let ((server, address), folder) = (listener(), Scratch::new());
    let mut extcap = bustap();
    extcap.args(["--capture", "--extcap-interface=bustap", "--fifo=/dev/null"]).args(&defaults);
    let map = folder.file("map.csv", "address,name\n40001,Speed\n");
    extcap.arg(format!("--device=8=pm125,crc=yes, length-byte=no,1=senva-tg, 2={}", map.display()));
    let tap = Running::start(extcap.arg(format!("--source=rfc2217://{address}")));
    let mut stream = server.accept().unwrap().0;
    stream.write_all(&hex("FFFB00 FFFD2C")).unwrap();
    assert_eq!(receive(&stream, 6), hex("FFFD00 FFFB2C"));
    assert_eq!(tap.stop().status, Some(0));
    assert_eq!(receive_all(&stream).unwrap(), b"", "{defaults:?}");
}

#[test]
#[ignore = "needs ser2net"]
fn ser2net_is_heard_and_puts_nothing_on_the_wire() {
    for (scheme, accepter, speed) in
        [("tcp", "tcp", BaudRate::B9600), ("rfc2217", "telnet(rfc2217),tcp", BaudRate::B19200)]
    {
        let (folder, mut pty, address) = (Scratch::new(), Pty::new(), reserve_port().1);
        let (port, device) = (address.port(), pty.path.display());
        let config = format!(
            "connection: &bus\n  accepter: {accepter},127.0.0.1,{port}\n  connector: serialdev,{device},9600n81,local\n"
        );
        let _server = Running::start(
            Command::new("ser2net").args(["-n", "-u", "-c"]).arg(folder.file("ser2net.yaml", config)),
        );
        let listening = format!("0100007F:{port:04X} 00000000:0000 0A");
        wait_until("ser2net listens", || {
            std::fs::read_to_string("/proc/net/tcp").unwrap().contains(&listening)
        });
        let tap =
            Running::listening(dump_command(&format!("{scheme}://{address}")).args(["--baud", "19200"]));
        wait_until("ser2net has set up its port", || {
            tcgetattr(&pty.wire)
                .is_ok_and(|it| cfgetospeed(&it) == speed && !it.local_flags.contains(LocalFlags::ECHO))
        });
        assert_heard(&tap, &pty.wire, &frames().concat());
        fcntl(&pty.wire, FcntlArg::F_SETFL(OFlag::O_NONBLOCK)).unwrap();
        assert_eq!(pty.wire.read(&mut [0]).unwrap_err().kind(), std::io::ErrorKind::WouldBlock);
        assert!(!tap.stop().stderr.contains("did not take"));
    }
}
