//! Short logs that a master wrote, of the kinds that people attach to bug reports.

use crate::Diagnosis;
use crate::support::modbus::{self, ascii, mbap, rtu};
use crate::support::{Scratch, bustap, run, spaced};

/// Each request with what came back, a second apart.
fn log(exchanges: impl IntoIterator<Item = [Vec<u8>; 2]>) -> String {
    let lines = |([sent, got], n): ([Vec<u8>; 2], u32)| {
        let back =
            if got.is_empty() { String::new() } else { format!("10:00:{n:02}.050 Rx: {}\n", spaced(&got)) };
        format!("10:00:{n:02}.010 Tx: {}\n{back}", spaced(&sent))
    };
    exchanges.into_iter().zip(0..).map(lines).collect()
}

/// A read of two registers of unit 12, whose values change with `n`.
fn read(n: u16) -> [Vec<u8>; 2] {
    modbus::read(12, 3, 0x0140, &[700 + n, 0x4321])
}

/// So many reads over RTU, whose replies `change` spoils. It also gets the request.
fn spoiled(count: u16, mut change: impl FnMut(&[u8], Vec<u8>) -> Vec<u8>) -> Diagnosis {
    let exchange = |n| {
        let [request, reply] = read(n).map(|message| rtu(&message));
        let back = change(&request, reply);
        [request, back]
    };
    Diagnosis::of(log((0..count).map(exchange)), &[])
}

/// The same over TCP.
fn spoiled_on_tcp(change: impl Fn(&mut Vec<u8>)) -> String {
    log((1..=3).map(|n| {
        let [request, mut reply] = read(n).map(|message| mbap(0x0110 + n, &message));
        change(&mut reply);
        [request, reply]
    }))
}

fn dump(log: &str) -> String {
    run(bustap().arg("dump").arg(Scratch::new().file("input", log))).stdout
}

#[test]
fn a_few_healthy_exchanges_are_too_short_and_more_are_no_fault() {
    let few = spoiled(2, |_, reply| reply);
    assert_eq!(few.assert_faults(&[], "two").first()["code"], "too-short");
    assert_ne!(few.0["verdict"], "No fault found.");
    assert_eq!(spoiled(5, |_, reply| reply).0["verdict"], "No fault found.");
    spoiled(1, |_, _| Vec::new()).assert_faults(&["silent-station@12"], "the only request");
}

#[test]
fn a_request_that_comes_back_spoiled_is_an_echo() {
    type Change = fn(&[u8]) -> Vec<u8>;
    let changes: [Change; 3] = [
        |request| {
            request
                .iter()
                .zip([0x60, 0xC0, 0x08, 0x80, 0x70, 0x10, 0, 0])
                .map(|(byte, ones)| byte | ones)
                .collect()
        },
        |request| [&[0xF6], &request[1..]].concat(),
        |request| request[2..].to_vec(),
    ];
    for change in changes {
        assert_eq!(spoiled(3, |request, _| change(request)).faults(), ["echo", "silent-station@12"]);
    }
}

#[test]
fn the_start_of_a_write_that_comes_back_is_its_cut_reply() {
    for wrap in [rtu, ascii] {
        let write = wrap(&[12, 6, 0, 9, 0, 1]);
        let cut = write[..write.len() - 3].to_vec();
        Diagnosis::of(log([[write, cut]]), &[]).assert_faults(&["short-read@12"], "cut");
    }
}

#[test]
fn replies_are_found_across_the_requests() {
    for behind in 1..=4 {
        let mut stream: Vec<_> = (0..6).flat_map(|n| rtu(&read(n)[1])).skip(behind).collect();
        spoiled(5, |_, reply| stream.drain(..reply.len()).collect())
            .assert_faults(&["short-read@12"], behind);
    }
}

#[test]
fn one_bad_exchange_is_the_complaint() {
    spoiled(1, |_, reply| [&[0xFF], &reply[..8]].concat())
        .assert_faults(&["turnaround-glitch"], "pushed out");
    spoiled(1, |_, reply| [&reply[..], &[0]].concat()).assert_faults(&["turnaround-glitch"], "trailing");
    spoiled(1, |_, reply| reply[..5].to_vec()).assert_faults(&["short-read@12"], "cut");
    spoiled(1, |_, reply| reply[1..].to_vec()).assert_faults(&["clipped-reply@12"], "first");
    spoiled(1, |_, _| b"+OK=ready\r\n".to_vec())
        .assert_faults(&["wrong-reply@12"], "text")
        .assert_says("+OK=ready");
}

#[test]
fn damage_that_repeats_or_has_a_checksum_is_no_noise() {
    let garbage = spoiled(4, |_, _| vec![0x5B, 0x91, 0x27, 0xD4, 0x6A, 0x33]);
    garbage.assert_faults(&["wrong-reply@12"], "repeats").assert_says("5B 91 27 D4 6A 33");
    let kermit = crc::Crc::<u16>::new(&crc::CRC_16_KERMIT);
    spoiled(4, |_, reply| [&reply[..7], &kermit.checksum(&reply[..7]).to_le_bytes()].concat())
        .assert_faults(&["device-quirk@12"], "another CRC");
    spoiled(4, |_, reply| [b"GW01", &reply[..]].concat()).assert_faults(&["device-quirk@12"], "a header");
}

#[test]
fn a_port_that_is_not_raw_is_named() {
    let [request, reply] = modbus::read(12, 3, 0, &[0x0411, 77]).map(|message| rtu(&message));
    let without_xon = reply.into_iter().filter(|&byte| byte != 0x11).collect();
    Diagnosis::of(log([[request, without_xon]]), &[])
        .assert_faults(&["wrong-reply@12"], "XON")
        .assert_says("raw mode");
}

#[test]
fn requests_that_the_program_never_sent_show_a_second_master() {
    let other = modbus::read(40, 4, 8, &[5]);
    for wrap in [rtu, ascii] {
        spoiled(3, |_, _| other.iter().flat_map(|message| wrap(message)).collect())
            .assert_faults(&["two-masters"], "Rx");
    }
}

#[test]
fn too_few_data_bits_and_a_floating_line_have_their_causes() {
    let masked = spoiled(1, |request, _| request.iter().map(|byte| byte & 0x1F).collect());
    assert_eq!(masked.assert_faults(&["wrong-parity"], "5 bits").first()["cause"], "data-bits");
    let mut rng = fastrand::Rng::with_seed(1);
    let mut flood = || (0..30).map(|_| !(u8::from(rng.u8(..4) == 0) << rng.u8(..8))).collect::<Vec<_>>();
    let floating = spoiled(3, |_, reply| [flood(), reply, flood()].concat());
    assert_eq!(floating.assert_faults(&["line-noise"], "FF").first()["cause"], "floating-line");
}

#[test]
fn quirks_of_devices_are_named_and_their_values_read() {
    let wide = log((1..=3).map(|n| {
        let [request, mut reply] = read(n);
        reply.insert(2, 0);
        [rtu(&request), rtu(&reply)]
    }));
    let logs = [
        spoiled_on_tcp(|reply| reply.swap(0, 1)),
        spoiled_on_tcp(|reply| reply[..2].fill(0)),
        spoiled_on_tcp(|reply| reply[5] = 6),
        spoiled_on_tcp(|reply| reply[5] = 13),
        wide,
    ];
    for log in logs {
        Diagnosis::of(&log, &[]).assert_faults(&["device-quirk@12"], &log);
        assert!(dump(&log).contains("320-321 (40321-40322) = 703 17185"), "{log}");
    }
}

#[test]
fn nothing_on_tcp_is_noise_or_a_miss() {
    let changes: [fn(&mut Vec<u8>); 3] = [
        |reply| reply[7..].copy_from_slice(&[0xC7, 0x19, 0xE2, 0x55, 0x01, 0x9A]),
        |reply| *reply = reply.iter().map(|byte| byte ^ 0xA5).collect(),
        |reply| *reply = mbap(u16::from_be_bytes([reply[0], reply[1]]), &[12, 3, 2, 0, 7]),
    ];
    for change in changes {
        let log = spoiled_on_tcp(change);
        Diagnosis::of(&log, &[]).assert_faults(&["wrong-reply@12"], &log);
    }
}

#[test]
fn a_reply_with_an_earlier_transaction_id_is_late() {
    let log = spoiled_on_tcp(|reply| reply[1] -= 1);
    Diagnosis::of(&log, &[]).assert_faults(&["late-reply@12"], "all");
    let first: String = log.lines().take(2).flat_map(|line| [line, "\n"]).collect();
    Diagnosis::of(first, &[])
        .assert_faults(&["late-reply@12"], "one")
        .assert_says("0110 and the request 0111");
}

#[test]
fn a_request_that_is_at_fault_is_named() {
    let of = |request: &[u8], reply: &[u8]| Diagnosis::of(log([[rtu(request), rtu(reply)]]), &[]);
    for (request, reply, words) in [
        ([7, 3, 0x9C, 0xA5, 0, 1], [7, 0x83, 2], "address 100"),
        ([7, 4, 0x75, 0x31, 0, 2], [7, 0x84, 2], "address 0"),
        ([7, 3, 0, 0, 0, 130], [7, 0x83, 3], "125"),
    ] {
        let diagnosis = of(&request, &reply);
        assert_eq!(
            diagnosis.assert_faults(&["exception@7"], words).assert_says(words).first()["cause"],
            "bad-request"
        );
    }
    of(&[0, 3, 0, 5, 0, 1], &[9, 3, 2, 0, 1]).assert_faults(&["bad-request@0"], "unit 0");
    of(&[0, 3, 0, 5, 0, 1], &[0, 3, 2, 0, 1]).assert_faults(&[], "a device with that address");
    of(&[7, 3, 0, 5, 0, 1], &[9, 3, 2, 0, 1]).assert_faults(&["wrong-reply@7"], "another unit");
}

#[test]
fn a_device_that_serves_high_addresses_means_them() {
    let served = modbus::read(7, 3, 40_069, &[103]).map(|message| rtu(&message));
    let refused = [rtu(&[7, 3, 0x9C, 0xA5, 0, 1]), rtu(&[7, 0x83, 2])];
    assert!(Diagnosis::of(log([served, refused]), &[]).first()["cause"].is_null());
}

#[test]
fn each_exception_has_its_own_advice() {
    for (code, words) in
        [(1, "function"), (2, "address"), (3, "value"), (6, "busy"), (10, "route"), (11, "behind it")]
    {
        let diagnosis = spoiled(1, |_, _| rtu(&[12, 0x83, code]));
        assert!(diagnosis.first()["advice"].as_str().unwrap().contains(words), "{diagnosis}");
    }
}

#[test]
fn modbus_without_its_crc_is_decoded() {
    let log = log((0..4).map(read));
    assert!(dump(&log).contains("= 703 17185"));
    assert_eq!(Diagnosis::of(log, &[]).0["verdict"], "No fault found.");
}

#[test]
fn good_replies_in_several_reads_are_mentioned() {
    let log = log([read(0).map(|message| rtu(&message))]).replace(" 43 21", "\n10:00:00.070 Rx: 43 21");
    assert_eq!(Diagnosis::of(log, &[]).assert_faults(&[], "pieces").first()["code"], "short-read");
}

#[test]
fn frames_in_an_unknown_wrapper_are_no_fault_and_no_write() {
    let wrap = |n: u16, message: &[u8]| {
        [&[0xC3, 0x7A, 0, 16, 0, n as u8, 0, 1, 2], &rtu(message)[..], &[0xD9, 0x4E, 0x5C]].concat()
    };
    let log = log((0..5).map(|n| read(n).map(|message| wrap(n, &message))));
    Diagnosis::of(&log, &[]).assert_faults(&[], "wrapped");
    assert!(!dump(&log).contains("Write"));
}

#[test]
fn silence_and_echo_show_in_any_protocol() {
    let message = |n: u8| vec![0xAB, 0xC0, n, 0, 0x80, 0x17, 0x5E];
    Diagnosis::of(log((0..3).map(|n| [message(n), Vec::new()])), &[])
        .assert_faults(&["silent-station"], "nothing");
    Diagnosis::of(log((0..3).map(|n| [message(n), message(n)])), &[]).assert_faults(&["echo"], "the same");
}

#[test]
fn a_lone_frame_less_its_last_byte_is_still_modbus() {
    let [request, reply] = read(0).map(|message| rtu(&message));
    for (frame, fault) in [(request, "echo"), (reply, "clipped-reply")] {
        let log = format!("bad checksum in the response: {}\n", spaced(&frame[..frame.len() - 1]));
        Diagnosis::of(log, &[]).assert_faults(&[fault], fault);
    }
}

#[test]
fn bytes_beside_a_good_reply_are_not_called_noise_without_a_reason() {
    spoiled(1, |_, reply| [&[0xAA, 0x55, 0x13], &reply[..]].concat())
        .assert_faults(&["wrong-reply@12"], "header");
}

#[test]
fn a_log_that_is_cut_between_a_reply_and_the_next_shows_no_silence() {
    let ([_, reply], [request, _]) = (read(0), read(1));
    let log =
        format!("10:00:00.050 Rx: {}\n10:00:01.010 Tx: {}\n", spaced(&rtu(&reply)), spaced(&rtu(&request)));
    Diagnosis::of(log, &[]).assert_faults(&[], "cut");
}

#[test]
fn runs_of_replies_whose_requests_were_left_out_are_no_second_device() {
    let lines = |n: u16| {
        let [request, reply] = read(n).map(|message| spaced(&rtu(&message)));
        format!(
            "{}Rx: {reply}\n",
            if n.is_multiple_of(6) { format!("Tx: {request}\n") } else { String::new() }
        )
    };
    let faults = Diagnosis::of((0..24).map(lines).collect::<String>(), &[]).faults();
    assert!(!faults.iter().any(|fault| fault.starts_with("duplicate-address")), "{faults:?}");
}
