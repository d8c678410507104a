//! One side fails, and the first difference says why.

use crate::support::modbus::{ascii, mbap, read, rtu, write};
use crate::support::spaced;
use crate::usb::{Tool, Usb};
use crate::{Master, diff};

fn vendor() -> String {
    Master::new(1).repeat(20, |it| it.poll(9, 4, 30).poll(9, 3, 100)).log()
}

fn mine(cycle: impl FnMut(&mut Master) -> &mut Master) -> String {
    Master::new(2).repeat(5, cycle).log()
}

#[track_caller]
fn assert_first(differences: Vec<String>, expected: &str) {
    assert!(differences.first().is_some_and(|first| first.starts_with(expected)), "{differences:#?}");
}

#[test]
fn a_mistaken_request_is_set_against_the_right_one() {
    let good = "request: unit 9: the first reads 30-31 with function 4 and gets a value; the second";
    let cases = [
        (read(9, 3, 30, &[0; 2]), "uses function 3 and is refused"),
        (read(9, 4, 31, &[0; 2]), "reads 31-32 with function 4 and is refused"),
        (read(9, 4, 30_031, &[0; 2]), "reads 30031-30032 with function 4 and is refused"),
        (read(9, 4, 30, &[0; 1]), "reads 30 with function 4 and is refused"),
    ];
    for (request, bad) in cases {
        assert_first(
            diff(vendor(), mine(|it| it.poll(9, 3, 100).refused(request.clone(), 2))),
            &format!("{good} {bad}"),
        );
    }
    assert_first(
        diff(mine(|it| it.refused(read(9, 3, 30, &[0; 2]), 2)), vendor()),
        "request: unit 9: the first reads 30-31 with function 3 and is refused",
    );
}

#[test]
fn a_pasted_log_is_compared_with_a_usb_capture() {
    let mut usb = Usb::new(Tool::UsbPcap);
    usb.control("21 20 0000 0000", "004B0000 00 02 08");
    for [request, reply] in [read(9, 3, 0, &[7; 10]), read(9, 4, 30, &[215]), read(9, 4, 50, &[1, 2])] {
        usb.bulk(0x02, &rtu(&request)).idle_ms(30).bulk(0x81, &rtu(&reply)).idle_ms(100);
    }
    let log =
        format!("TX: {}\nRX: {}\n", spaced(&rtu(&read(9, 3, 30, &[0])[0])), spaced(&rtu(&[9, 0x83, 2])));
    let differences = diff(usb.pcap(), log);
    assert_eq!(differences.len(), 1, "{differences:#?}");
    assert_first(
        differences,
        "request: unit 9: the first reads 30 with function 4 and gets a value; the second uses function 3 and is refused",
    );
}

#[test]
fn the_wrong_unit_speed_protocol_or_checksum_comes_before_the_silence() {
    let request = read(9, 4, 30, &[0; 2]);
    assert_first(
        diff(vendor(), mine(|it| it.unanswered(read(1, 4, 30, &[0; 2])))),
        "station: the first asks unit 9 and gets a value; the second asks unit 1 and gets no reply",
    );
    let silent = mine(|it| it.unanswered(request.clone()));
    assert_first(
        diff(vendor(), &silent),
        "answer: unit 9: the first reads 30-31 with function 4 and gets a value; the second does the same and gets no reply",
    );
    assert_first(
        diff(vendor(), silent.replace("8E1", "8N1")),
        "line: the first runs at 19200 8E1; the second at 19200 8N1",
    );
    let sent = |frame: Vec<u8>| format!("TX: {}\n", spaced(&frame)).repeat(4);
    assert_first(
        diff(vendor(), sent(ascii(&request[0]))),
        "protocol: the first speaks Modbus RTU; the second speaks Modbus ASCII",
    );
    assert_first(diff(vendor(), sent(mbap(1, &request[0]))), "protocol: ");
    let mut swapped = rtu(&request[0]);
    swapped.swap(6, 7);
    assert_first(diff(vendor(), sent(swapped)), "errors: 4 of 4 requests are damaged in the second");
}

#[test]
fn a_missing_or_misplaced_write_comes_before_the_refusal() {
    let working = Master::new(1)
        .set(1, 0xAA)
        .set(2, 1)
        .exchange(write(9, 50, &[7, 8]))
        .repeat(9, |it| it.poll(9, 4, 30))
        .log();
    let failing = |start: fn(&mut Master) -> &mut Master| {
        start(&mut Master::new(2)).refused(write(9, 50, &[7, 8]), 4).repeat(3, |it| it.poll(9, 4, 30)).log()
    };
    let differences = diff(&working, failing(|it| it.set(2, 1)));
    assert!(
        differences[1].starts_with("answer: unit 9: the first writes 50-51 with function 16 and is answered"),
        "{differences:#?}"
    );
    assert_first(differences, "request: unit 9: only the first writes 1 with function 6 (value 170)");
    assert_first(
        diff(&working, failing(|it| it.set(1, 0x55).set(2, 1))),
        "request: unit 9: the first writes 1 with function 6 as 170; the second as 85",
    );
    assert_first(
        diff(&working, failing(|it| it.set(2, 1).set(1, 0xAA))),
        "request: unit 9: the first writes 1 with function 6 (value 170) and then writes 2 with function 6 (value 1); the second does that in the other order",
    );
}

#[test]
fn writes_differ_even_if_nothing_is_refused() {
    let session = |start: fn(&mut Master) -> &mut Master| {
        start(&mut Master::new(2)).repeat(5, |it| it.poll(9, 4, 30)).log()
    };
    let enabled = session(|it| it.set(0, 6).set(0, 7).set(0, 15));
    assert_first(
        diff(&enabled, session(|it| it.set(0, 15))),
        "request: unit 9: the first writes 0 with function 6 as 6, then 7, then 15; the second as 15",
    );
    assert_first(diff(session(|it| it), &enabled), "request: unit 9: only the second writes 0");
    let cycles =
        [mine(|it| it.set(1, 1).set(2, 2).poll(9, 4, 30)), mine(|it| it.set(2, 2).set(1, 1).poll(9, 4, 30))];
    assert_first(
        diff(&cycles[0], &cycles[1]),
        "request: unit 9: the first writes 1 with function 6 and then writes 2",
    );
}

#[test]
fn haste_comes_before_the_missed_replies() {
    let mut hasty = Master::new(2);
    for _ in 0..10 {
        let [request, reply] = read(9, 4, 30, &[hasty.0.rng.u16(..), 5]).map(|message| rtu(&message));
        hasty.0.send(&request).idle_ms(5.0).send(&reply);
        hasty.unanswered(read(9, 3, 100, &[0; 2]));
    }
    let differences = diff(vendor(), hasty.log());
    assert!(
        differences[0].starts_with("timing: unit 9: the first asks again")
            && differences[1].starts_with("answer"),
        "{differences:#?}"
    );
}

#[test]
fn a_bus_that_has_changed_shows_each_change() {
    let bus = |seed, damage, latency, units: &[u8], setting| {
        let mut master = Master::new(seed);
        master.0.damage = damage;
        for &unit in units.iter().cycle().take(300) {
            let [request, reply] =
                read(unit, 3, 0, &[master.0.rng.u16(..), setting]).map(|message| rtu(&message));
            master
                .0
                .send(&request)
                .idle_ms(if unit == 2 { latency } else { 5.0 })
                .send(&reply)
                .idle_ms(250.0);
        }
        master.log()
    };
    let before = bus(1, 0.0, 5.0, &[1, 2], 5);
    assert_first(diff(&before, bus(2, 0.1, 5.0, &[1, 2], 5)), "errors: ");
    assert_eq!(
        diff(&before, bus(2, 0.0, 80.0, &[1, 2], 5)),
        ["timing: unit 2: the first gets its replies after 7.3 ms; the second gets its replies after 82 ms"]
    );
    assert_eq!(
        diff(&before, bus(2, 0.0, 5.0, &[1, 2], 6))[1],
        "setting: unit 2: Holding register 1 is 5 in the first and 6 in the second"
    );
    assert_first(diff(&before, bus(2, 0.0, 5.0, &[1, 2, 3], 5)), "station: unit 3: only the second asks it");
}

#[test]
fn an_unknown_protocol_is_compared_by_direction() {
    let session = |exchanges: &[(&str, &str)]| {
        let mut usb = Usb::new(Tool::Usbmon);
        usb.control("21 22 0003 0000", "");
        for (command, reply) in exchanges {
            usb.bulk(0x02, command.as_bytes()).idle_ms(20).bulk(0x81, reply.as_bytes()).idle_ms(200);
        }
        usb.pcap()
    };
    let working =
        session(&[("REMOTE\r\n", "OK\r\n"), ("VOLT?\r\n", "12.1 V\r\n"), ("VOLT?\r\n", "12.3 V\r\n")]);
    assert!(diff(&working, session(&[("REMOTE\r\n", "OK\r\n"), ("VOLT?\r\n", "11.9 V\r\n")])).is_empty());
    assert_first(
        diff(&working, session(&[("REMOTE\r\n", "OK\r\n"), ("VOLT?\n", ""), ("VOLT?\n", "")])),
        r#"request: the first sends "VOLT?\r\n" and is answered; the second sends "VOLT?\n" and gets no reply"#,
    );
    assert_first(
        diff(&working, session(&[("VOLT?\r\n", "ERROR 5\r\n")])),
        r#"request: only the first sends "REMOTE\r\n""#,
    );
}
