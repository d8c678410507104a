//! Modbus on a serial line, where only the time tells a reply from the next request.

use crate::support::bus::{Adapter, Bus};
use crate::support::modbus::{read, rtu};
use crate::support::*;

fn roles(bus: &Bus, adapter: Adapter) -> Vec<String> {
    column(&dump_content(bus.log(adapter), &["-b", "9600", "-l", "8E1"]), "role")
}

fn assert_alternating(roles: &[String]) {
    assert!(roles.len() >= 10 && roles.chunks(2).all(|pair| pair == ["request", "response"]), "{roles:?}");
}

#[test]
fn an_endless_exchange_gets_back_in_step_after_a_missing_frame() {
    for exchange in [["01 06 0010 0001"; 2], ["01 41 0102", "01 41 0A0B0C0D"]] {
        let [request, reply] = exchange.map(|message| rtu(&hex(message)));
        for missing in [0, 11] {
            let mut bus = Bus::new(9600, 1);
            for frame in (0..50).filter(|&frame| frame != missing) {
                let (bytes, pause) = if frame % 2 == 0 { (&request, 10.0) } else { (&reply, 150.0) };
                bus.send(bytes).idle_ms(pause);
            }
            for adapter in [Adapter::Exact, Adapter::USB] {
                assert_alternating(&roles(&bus, adapter)[21..]);
            }
        }
    }
}

#[test]
fn a_device_that_is_slow_with_reads_is_given_as_long_for_writes() {
    let mut bus = Bus::new(9600, 1);
    for value in 0..5 {
        let write = vec![1, 6, 0, 16, 0, value];
        for [request, reply] in [read(1, 3, 0, &[7]), [write.clone(), write]] {
            bus.send(&rtu(&request)).idle_ms(380.0).send(&rtu(&reply)).idle_ms(100.0);
        }
    }
    assert_alternating(&roles(&bus, Adapter::USB));
}

#[test]
fn a_reply_that_the_adapter_held_back_with_the_next_request_is_no_retry() {
    let [first, second] = [1, 2].map(|value| spaced(&rtu(&[1, 6, 0, 16, 0, value])));
    let log = format!("1.0 {first}\n1.6 {first} {second}\n1.62 {second}\n");
    assert_eq!(column(&dump_content(log, &["-b", "9600"]), "reply_to"), ["-", "1", "-", "3"]);
}

#[test]
fn a_reply_whose_request_was_destroyed_is_not_paired_with_an_old_one() {
    let [request, reply] = read(1, 3, 0, &[7]).map(|message| rtu(&message));
    let mut bus = Bus::new(9600, 1);
    bus.exchange(&request, &reply).send(&request).idle_ms(10_000.0);
    bus.noise(&hex("E7 9C F3 DA 88 B1 C5 9E")).idle_ms(10.0).send(&reply);
    let records = dump_content(bus.log(Adapter::Exact), &["-b", "9600", "-l", "8E1"]);
    assert_eq!(column(&records, "reply_to"), ["-", "1", "-", "-", "-"]);
}

#[test]
fn a_reply_with_too_few_registers_is_not_paired() {
    let ([request, _], [_, reply]) = (read(1, 3, 0, &[7, 8]), read(1, 3, 0, &[7]));
    let records = dump_reads(&[request, reply].map(|message| spaced(&rtu(&message))).join("|"), &[]);
    assert_eq!(column(&records, "reply_to"), ["-", "-"]);
}
