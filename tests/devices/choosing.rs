//! `--device` and `bustap dissectors`.

use std::net::IpAddr;

use bustap_dissectors::device::Selector;
use serde_json::json;

use crate::support::modbus::read;
use crate::support::{Scratch, bustap, column, dump_content, json_lines, refusal_of, stdout_of};
use crate::{all_values, rtu_log};

#[test]
fn stations_may_be_written_in_several_ways() {
    let [v4, v6] = ["192.0.2.7", "2001:db8::7"].map(|host| host.parse::<IpAddr>().ok());
    for (text, host, unit) in [
        ("17", None, Some(17)),
        ("0x11", None, Some(17)),
        ("192.0.2.7", v4, None),
        ("192.0.2.7/17", v4, Some(17)),
        ("192.0.2.7:17", v4, Some(17)),
        ("192.0.2.7:502", v4, None),
        ("192.0.2.7:502/17", v4, Some(17)),
        ("2001:db8::7", v6, None),
        ("2001:db8::7/17", v6, Some(17)),
        ("[2001:db8::7]:17", v6, Some(17)),
    ] {
        let selector: Selector = text.parse().unwrap();
        assert_eq!(selector, Selector { host, unit });
        assert!(selector.covers(Selector { host: host.or(v4), unit: Some(17) }));
        assert!(!selector.covers(Selector { host: "192.0.2.8".parse().ok(), unit: Some(18) }));
    }
}

#[test]
fn the_narrowest_choice_wins_and_equal_ones_add_up() {
    let folder = Scratch::new();
    let device = |name, list| format!("2={}", folder.file(name, list).display());
    let (first, second) = (device("a.csv", "Address,Name\n0,A"), device("b.csv", "Address,Name\n1,B"));
    let log = rtu_log(&[read(1, 3, 0, &[5]), read(2, 3, 0, &[6, 7])]);
    let records = dump_content(log, &["--device", &first, "--device", "vega", "--device", &second]);
    assert_eq!(all_values(&records), ["Output 1 = 5", "A = 6", "B = 7"]);
    assert_eq!(column(&records, "device"), ["vega", "vega", "a", "a"]);
}

#[test]
fn bad_choices_say_what_to_do() {
    for (device, advice) in [
        ("senva", "the devices are senva-tg, vega"),
        ("boiler=vega", "is no station; give a unit"),
        ("1=missing.csv", "cannot read missing.csv"),
        ("sunspec,model=103", "needs the address of that model's header"),
        ("vega,scale=divide", "only for register lists"),
        ("lauda,addresses=1", "only for maps of registers"),
        ("vega,crc=yes", "only for pm125"),
        ("vega,colour=red", "is no option"),
    ] {
        let refusal =
            refusal_of(bustap().args(["dump", "--hex", "01 03 00 00 00 0A C5 CD", "--device", device]));
        assert!(refusal.contains(advice), "{refusal}");
    }
}

#[test]
fn dissectors_lists_protocols_devices_and_fields() {
    let text = stdout_of(bustap().arg("dissectors"));
    for name in [
        "modbus-rtu",
        "profibus",
        "senva-tg",
        "vega",
        "weg-sca06",
        "lauda",
        "pm125",
        "modbus.unit",
        "lauda.toggle",
    ] {
        assert!(text.contains(&format!("  {name} ")), "{name}");
    }
    let list = &json_lines(&stdout_of(bustap().args(["dissectors", "senva-tg", "--format", "json"])))[0];
    let baud = json!({"table": "holding", "address": 124, "name": "RS485 baud rate", "type": "u32", "access": "rw", "saved": true});
    assert!(list["values"].as_array().unwrap().contains(&baud));
}

#[test]
fn a_copy_of_a_built_in_profile_is_understood_alike() {
    let folder = Scratch::new();
    let copy =
        folder.file("lauda.toml", stdout_of(bustap().args(["dissectors", "lauda", "--format", "toml"])));
    assert_eq!(
        stdout_of(bustap().arg("dissectors").arg(copy)),
        stdout_of(bustap().args(["dissectors", "lauda"]))
    );
}
