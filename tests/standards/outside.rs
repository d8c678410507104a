//! Comparisons with tshark, and traffic made by c104.

use std::collections::BTreeMap;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

use crate::support::*;
use crate::{dnp3, iec101, iec104, log_of};

/// Fields of tshark, separated by spaces, and what holds the same numbers here: a field, or the values
/// whose names begin with one of some words.
type Correspondence = &'static [(&'static str, &'static str)];

const DNP3: Correspondence = &[
    ("dnp3.src", "dnp3.source"),
    ("dnp3.dst", "dnp3.destination"),
    ("dnp3.tr.seq", "dnp3.transport_sequence"),
    ("dnp3.al.func", "dnp3.function"),
    ("dnp3.al.seq", "dnp3.sequence"),
    ("dnp3.al.iin", "dnp3.iin"),
    ("dnp3.al.index dnp3.al.point_index", "dnp3.index"),
    ("dnp3.al.ctrlstatus", "dnp3.status"),
    ("dnp3.al.cnt", "Counter|Frozen counter"),
    ("dnp3.al.ana.int dnp3.al.ana.float dnp3.al.ana.double", "Analog input"),
    ("dnp3.al.anaout.int dnp3.al.anaout.float dnp3.al.anaout.double", "Analog output|Analog command"),
    ("dnp3.al.bit dnp3.al.2bit dnp3.al.biq.b7 dnp3.al.boq.b7", "Binary input|Binary output|Double-bit input"),
];

const ASDU: Correspondence = &[
    ("iec60870_asdu.typeid", "asdu.type"),
    ("iec60870_asdu.causetx", "asdu.cause"),
    ("iec60870_asdu.nega", "asdu.negative"),
    ("iec60870_asdu.addr", "asdu.common_address"),
    ("iec60870_asdu.ioa", "asdu.ioa"),
    ("iec60870_asdu.siq.spi iec60870_asdu.diq.dpi", "Single point|Double point"),
    ("iec60870_asdu.vti.v", "Step position"),
    ("iec60870_asdu.bcr.count", "Counter"),
    ("iec60870_asdu.normval iec60870_asdu.scalval iec60870_asdu.float", "Measurement|Setpoint"),
    ("iec60870_asdu.dco.on iec60870_asdu.rco.up", "Double command|Step command"),
];

const IEC104: Correspondence = &[("iec60870_104.tx", "iec104.send"), ("iec60870_104.rx", "iec104.receive")];
const IEC101: Correspondence =
    &[("iec60870_101.ctrlfield", "iec101.control"), ("iec60870_101.linkaddr", "iec101.address")];
const IEC103: Correspondence = &[
    ("iec60870_5_103.linkaddr", "iec103.address"),
    ("iec60870_5_103.asdu_typeid_mon iec60870_5_103.asdu_typeid_ctrl", "iec103.type"),
    ("iec60870_5_103.cot_mon iec60870_5_103.cot_ctrl", "iec103.cause"),
    ("iec60870_5_103.func_type", "iec103.fun"),
    ("iec60870_5_103.info_num", "iec103.inf"),
    ("iec60870_5_103.dpi", "Signal"),
];

fn ours(records: &[Value], key: &str) -> Vec<f64> {
    let of = |record: &Value| -> Vec<Value> {
        let is_wanted =
            |value: &&Value| key.split('|').any(|word| value["name"].as_str().unwrap().starts_with(word));
        match &record["fields"][key] {
            // Only the last frame of a message has its fields in tshark.
            _ if record["fields"]["dnp3.last"] == false && is_of_message(key) => Vec::new(),
            Value::Array(list) => list.clone(),
            Value::Null => record["values"]
                .as_array()
                .into_iter()
                .flatten()
                .filter(is_wanted)
                .map(|it| it["value"].clone())
                .collect(),
            single => vec![single.clone()],
        }
    };
    records.iter().flat_map(of).map(|value| value.as_f64().unwrap_or(f64::from(value == true))).collect()
}

fn is_of_message(key: &str) -> bool {
    ["dnp3.function", "dnp3.sequence", "dnp3.iin"].contains(&key)
}

/// Asserts that tshark, with no settings but `options`, finds in `capture` what `records` hold.
fn assert_tshark_agrees(
    capture: &Path,
    options: &[&str],
    records: &[Value],
    correspondence: &[Correspondence],
) {
    let no_settings = Scratch::new();
    let mut tshark = Command::new("tshark");
    let pdml = stdout_of(
        tshark
            .env("WIRESHARK_CONFIG_DIR", no_settings.path(""))
            .args(["-n", "-T", "pdml", "-r"])
            .arg(capture)
            .args(options),
    );
    let attribute = |line: &str, name: &str| {
        Some(line.split_once(&format!(" {name}=\""))?.1.split('"').next()?.to_owned())
    };
    let mut fields: Vec<_> =
        pdml.lines().filter_map(|line| attribute(line, "name").zip(attribute(line, "show"))).collect();
    // tshark gives an index to times and files too.
    let mut is_point = true;
    fields.retain(|(name, text)| {
        if name == "dnp3.al.obj" {
            is_point = !["0x32", "0x33", "0x46"].iter().any(|group| text.starts_with(group));
        }
        is_point || name != "dnp3.al.point_index"
    });
    let number = |text: &String| match text.strip_prefix("0x") {
        Some(digits) => u32::from_str_radix(digits, 16).unwrap().into(),
        None => text.parse().unwrap_or(f64::from(text == "True")),
    };
    let mut counts = BTreeMap::new();
    for &(names, key) in correspondence.concat().iter() {
        let is_wanted = |(name, _): &&(String, String)| names.split(' ').any(|wanted| wanted == name);
        let (theirs, ours): (Vec<f64>, _) =
            (fields.iter().filter(is_wanted).map(|(_, text)| number(text)).collect(), ours(records, key));
        // tshark prints six digits.
        let is_close = |(a, b): (&f64, &f64)| (a - b).abs() <= 1e-5 * a.abs();
        assert!(
            theirs.len() == ours.len() && theirs.iter().zip(&ours).all(is_close),
            "{key} in {capture:?}: {theirs:?}, {ours:?}"
        );
        counts.insert(key, ours.len());
    }
    assert!(counts.values().filter(|&&count| count > 0).count() > 5, "little was compared: {counts:?}");
}

/// Compares what `-w` makes of a file, and returns its records.
fn compare_saved(file: &Path, options: &[&str], correspondence: &[Correspondence]) -> Vec<Value> {
    let folder = Scratch::new();
    let saved = folder.path("saved.pcapng");
    let records = dump(file, &["-w", saved.to_str().unwrap()]);
    assert_tshark_agrees(&saved, options, &records, correspondence);
    assert_eq!(dump(&saved, &[]), records);
    records
}

#[test]
#[ignore = "needs tshark"]
fn tshark_decodes_saved_dnp3_and_iec104_with_no_settings_and_agrees() {
    let folder = Scratch::new();
    compare_saved(&folder.file("dnp3.log", log_of(&dnp3::session())), &[], &[DNP3]);
    let capture = folder.file("iec104.pcap", iec104::Session::of_all_objects().pcap());
    let records = compare_saved(&capture, &[], &[IEC104, ASDU]);
    assert_tshark_agrees(&capture, &[], &records, &[IEC104, ASDU]);
    let frames: Vec<_> = records.iter().map(bytes_of).collect();
    compare_saved(&folder.file("iec104.log", log_of(&frames)), &[], &[IEC104, ASDU]);
}

fn compare_iec101(file: &Path, widths: [usize; 4]) {
    let names = ["linkaddr_len", "cot_len", "asdu_addr_len", "asdu_ioa_len"];
    let settings =
        names.iter().zip(widths).map(|(name, width)| format!("-oiec60870_101.{name}:{width} octet"));
    let options: Vec<_> = settings.chain(["-dtcp.port==4001,iec60870_101".into()]).collect();
    compare_saved(file, &options.iter().map(String::as_str).collect::<Vec<_>>(), &[IEC101, ASDU]);
}

#[test]
#[ignore = "needs tshark"]
fn tshark_agrees_on_iec101_once_it_is_told_the_widths_and_on_iec103() {
    let folder = Scratch::new();
    for widths in [[1, 1, 1, 2], [2, 2, 2, 3]] {
        compare_iec101(&folder.file("iec101.log", log_of(&iec101::session(widths))), widths);
    }
    let relay = folder.file("iec103.log", log_of(&iec101::relay_session()[..12]));
    compare_saved(&relay, &["-dtcp.port==4001,iec60870_5_103"], &[IEC103]);
}

#[test]
#[ignore = "needs tshark and the recordings"]
fn recorded_captures_hold_what_tshark_finds() {
    for name in ["read", "file_read", "link_only", "udp_read"] {
        let capture = recording(&format!("protocols/dnp3-{name}.pcap"));
        assert_tshark_agrees(&capture, &[], &compare_saved(&capture, &[], &[DNP3]), &[DNP3]);
    }
    compare_iec101(&recording("protocols/iec101.txt"), [1, 2, 2, 3]);
    compare_saved(&recording("protocols/iec104.txt"), &[], &[IEC104, ASDU]);
}

#[test]
#[cfg(target_os = "linux")]
#[ignore = "needs root, c104 and tshark"]
fn traffic_of_c104_on_an_interface_decodes_to_what_was_sent() {
    let port = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port().to_string();
    let folder = Scratch::new();
    let saved = folder.path("saved.pcapng");
    let tap = process::Running::listening(
        bustap().args(["dump", "net:lo", "--quiet", "--port", &port, "-w"]).arg(&saved),
    );
    let mut peers = Command::new("python3");
    let outcomes = stdout_of(peers.env("TZ", "UTC").arg(project("tests/standards/c104_peers.py")).arg(&port));
    assert_eq!(outcomes, "True\n");
    tap.stop();
    let records = dump(&saved, &[]);
    let found: Vec<_> = records.iter().flat_map(crate::values).collect();
    for sent in [
        "Single point 11 = 1 (on)",
        "Double point 12 = 1 (off, blocked)",
        "Step position 13 = -9",
        "Measurement 14 = -0.25",
        "Measurement 15 = -1234",
        "Measurement 70000 = 230.5 (invalid)",
        "Counter 17 = 9876 (carry)",
        "Measurement 18 = 49.98",
        "Double command 21 = 2 (on)",
        "Setpoint 22 = 12.5",
    ] {
        assert!(found.contains(&sent.into()), "{sent} is not among {found:?}");
    }
    assert!(column(&records, "asdu.time").contains(&"2024-02-29 13:45:07.123".into()));
    assert_eq!(crate::faults_in(&saved), ["exception"]);
    assert_tshark_agrees(&saved, &[], &records, &[IEC104, ASDU]);
}
