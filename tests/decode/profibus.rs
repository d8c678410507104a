//! PROFIBUS, with telegrams that pyprofibus exchanged and some from field reports.

use serde_json::{Value, json};

use crate::modbus::assert_fields;
use crate::support::traffic::profibus;
use crate::support::*;

/// A telegram from master 2 to this SAP of slave 8.
fn request(sap: u8, data: &str) -> Vec<u8> {
    profibus(0x88, 0x82, 0x6D, &[&[sap, 62], &hex(data)[..]].concat())
}

fn reply(sap: u8, data: &str) -> Vec<u8> {
    profibus(0x82, 0x88, 0x08, &[&[62, sap], &hex(data)[..]].concat())
}

fn records_of(frames: &[Vec<u8>]) -> Vec<Value> {
    dump_content(frames.concat(), &["--input", "raw"])
}

#[test]
fn a_slave_is_followed_from_start_up_to_data_exchange() {
    let records = dump_reads(
        "10 08 02 49 53 16 | 10 02 08 00 0a 16 | 68 05 05 68 88 82 6d 3c 3e f1 16 | a2 82 88 08 3e 3c 00 04 00 ff 00 00 8f 16 |
         68 0c 0c 68 88 82 5d 3d 3e 88 1e 01 00 42 24 00 ef 16 | e5 | 68 07 07 68 88 82 7d 3e 3e 11 21 35 16 | e5 |
         68 05 05 68 08 02 7d 12 34 cd 16 | 68 05 05 68 02 08 08 ed cb ca 16 | 68 07 07 68 ff 82 46 3a 3e 20 00 5f 16 | dc 02 02",
        &[],
    );
    let summaries = [
        "FDL status",
        "Reply: OK, slave",
        "Slave_Diag",
        "Slave_Diag: ident 0000, ready",
        "Set_Prm: ident 4224, lock, watchdog 300 ms",
        "Set_Prm: acknowledged",
        "Chk_Cfg: 2 modules, 2 bytes in, 2 bytes out (11 21)",
        "Chk_Cfg: acknowledged",
        "Data_Exchange: 2 output bytes, 12 34",
        "Data_Exchange: 2 input bytes, ED CB",
        "Global_Control: sync, all slaves",
        "Token stays with 2",
    ];
    assert_eq!(column(&records, "summary"), summaries);
    assert_eq!(
        column(&records, "dp.state")[5..10],
        ["wait-cfg", "wait-cfg", "configured", "configured", "data-exchange"]
    );
    assert_eq!(column(&records, "station")[..10], ["8"; 10]);
    assert_eq!(records[11]["role"], "other");
}

#[test]
fn refusals_and_start_up_faults_are_put_in_words() {
    let refusal = dump_reads("10 02 08 03 0D 16", &[]);
    assert_eq!(
        (&refusal[0]["station"], &refusal[0]["summary"]),
        (&json!("8"), &json!("Reply: service not activated"))
    );
    let diagnosis = dump_reads("68 0B 0B 68 82 8A 08 3E 3C 06 05 00 FF 0F 84 2B 16", &[]);
    assert_eq!(
        diagnosis[0]["summary"],
        "Slave_Diag: ident 0F84, configuration fault, not ready, wants parameters"
    );
    assert_eq!(note_codes(&diagnosis[0]), ["dp-startup"]);
}

#[test]
fn extended_diagnosis_blocks_are_decoded() {
    let records = records_of(&[reply(60, "08 0C 00 02 4224  02 09  42 05  81 42 A6  00")]);
    let blocks =
        "device data 09; diagnosis in module 1, 3; module 2 input channel 2: wire break; unreadable block 00";
    assert_eq!(
        records[0]["summary"],
        format!("Slave_Diag: ident 4224, extended diagnosis, watchdog on; {blocks}")
    );
    assert_eq!(note_codes(&records[0]), ["dp-diagnosis"]);
}

#[test]
fn the_other_services_are_decoded() {
    let records = records_of(&[
        reply(59, "C0 01 7D  F3  00"),
        request(55, "09 0A2B 01"),
        reply(56, "AA BB"),
        reply(57, "CC"),
        request(51, "5E 01 2F F0"),
        reply(51, "DE 80 B0 00"),
    ]);
    // The first identifier is that of a meter with 62 words in and 2 bytes out; F3 is four words each way.
    assert_fields(
        &records[0],
        json!({"dp.service": "Get_Cfg", "dp.input_length": 124 + 8, "dp.output_length": 2 + 8}),
    );
    assert_fields(
        &records[1],
        json!({"dp.new_address": 9, "dp.ident": 0x0A2B, "dp.no_further_change": true}),
    );
    assert_fields(&records[2], json!({"dp.service": "Rd_Inp", "dp.inputs": "AABB"}));
    assert_fields(&records[3], json!({"dp.service": "Rd_Outp", "dp.outputs": "CC"}));
    assert_eq!(
        column(&records, "summary")[4..],
        ["DP-V1: read, slot 1, index 47, length 240", "DP-V1: read failed: invalid index (80 B0 00)"]
    );
}

#[test]
fn an_unchanged_frame_count_bit_marks_a_retry() {
    let (poll, answer) = (|control| profibus(8, 2, control, &[0x16, 0x16]), profibus(2, 8, 0x08, &[1]));
    let records = records_of(&[
        poll(0x7D),
        answer.clone(),
        poll(0x5D),
        poll(0x5D),
        answer.clone(),
        poll(0x5D),
        answer,
        poll(0x7D),
    ]);
    assert_eq!(
        column(&records, "profibus.retry"),
        ["false", "-", "false", "true", "-", "true", "-", "false"]
    );
}

#[test]
fn a_token_that_is_not_taken_up_is_noted() {
    let records = dump_content(hex(&("DC0301 DC0103".repeat(4) + "DC0301 DC0301 DC0101")), &[]);
    let lost: Vec<_> = records
        .iter()
        .filter(|record| note_codes(record) == ["token-loss"])
        .map(|record| &record["n"])
        .collect();
    assert_eq!(lost, [10, 11]);
}

#[test]
fn a_cut_token_leaves_the_next_telegram_whole() {
    for cut in ["DC", "DC 02"] {
        let reads = format!(
            "10 08 02 49 53 16 | DC 02 02 | {cut} 10 02 08 00 0A 16 | {cut} 10 08 02 49 53 16 | DC 02 02"
        );
        let lens: Vec<_> = dump_reads(&reads, &[]).iter().map(|record| bytes_of(record).len()).collect();
        assert_eq!(lens, [6, 3, hex(cut).len(), 6, hex(cut).len(), 6, 3]);
    }
}
