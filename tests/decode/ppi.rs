//! Siemens PPI.

use crate::mbus::values;
use crate::support::meters::{ppi, short_frame};
use crate::support::*;

fn exchange(parameters: &str, data: [&str; 2]) -> Vec<serde_json::Value> {
    let [job, reply] = ppi(9, &hex(parameters), [&hex(data[0]), &hex(data[1])]);
    let (ack, fetch) = (vec![0xE5], short_frame(&[2, 0, 0x5C]));
    dump_content(
        [vec![0xDC, 0, 0], job, ack.clone(), fetch.clone(), ack, fetch, reply].concat(),
        &["--input", "raw"],
    )
}

#[test]
fn a_read_is_answered_by_its_reply_and_not_by_the_acknowledge() {
    let items =
        "04 03  120A10 01 0001 0000 81 000003  120A10 04 0001 0001 84 001F40  120A10 02 0001 0001 84 03FFF8";
    let records = exchange(items, ["", "FF 03 0001 01 00  FF 04 0010 1234  05 00 0000"]);
    assert_eq!(column(&records, "protocol"), ["ppi"; 7]);
    assert_eq!(column(&records, "reply_to"), ["-", "-", "-", "-", "-", "-", "2"]);
    assert_eq!(records[1]["summary"], "Read I0.3, VW1000, VB32767");
    assert_eq!(values(&records[6]), ["I0.3 = 1", "VW1000 = 4660"]);
    assert_eq!(records[6]["notes"][0]["text"], "VB32767: address out of range");
}

#[test]
fn a_write_has_its_value() {
    let records = exchange("05 01  120A10 06 0001 0000 83 000020", ["00 04 0020 00010002", "FF"]);
    assert_eq!([&records[1]["summary"], &records[6]["summary"]], ["Write MD4 = 65538", "Write MD4: done"]);
}
