//! Single hard cases: doubts, damage, encodings, and text that is no log.

use serde_json::Value;

use crate::support::modbus::ascii;
use crate::support::{
    Scratch, bustap, bytes_of, column, dump_content, hex, json_lines, note_codes, refusal_of, run, spaced,
};

const REQUEST: &str = "01 03 00 64 00 02 85 D4";
const REPLY: &str = "01 03 04 00 0A 00 0B 9B F6";
const BOTH: [&str; 2] = ["01030064000285d4", "010304000a000b9bf6"];

/// The records and the messages.
pub fn read(content: impl AsRef<[u8]>, options: &[&str]) -> (Vec<Value>, String) {
    let folder = Scratch::new();
    let output = run(bustap()
        .env("TZ", "UTC")
        .args(["dump", "--format", "json"])
        .arg(folder.file("input", content))
        .args(options));
    assert_eq!(output.status, Some(0), "{}", output.stderr);
    (json_lines(&output.stdout), output.stderr)
}

fn frames(content: impl AsRef<[u8]>, options: &[&str]) -> Vec<String> {
    column(&dump_content(content, options), "hex").iter().map(|hex| hex.to_lowercase()).collect()
}

pub fn all_bytes(records: &[Value]) -> Vec<u8> {
    records.iter().flat_map(bytes_of).collect()
}

#[test]
fn one_line_is_enough_in_any_style() {
    for line in [
        "DEBUG:pymodbus.transaction:SEND: 0x1 0x3 0x0 0x0 0x0 0xa 0xc5 0xcd",
        "[09:15:02][D][uart_debug:114]: >>> 01:03:00:00:00:0A:C5:CD",
        r#"[09:15:02][D][uart_debug:158]: >>> "\x01\x03\x00\x00\x00\n\xC5\xCD""#,
        "[01][03][00][00][00][0A][C5][CD]",
        "Tx:000010-01 03 00 00 00 0A C5 CD",
        "03.02.2026 09:15:02.867 [TX] - 01 03 00 00 00 0A C5 CD",
        "TX: 1, 3, 0, 0, 0, 10, 197, 205",
        "01030000000AC5CD",
        "2026-02-03 01 03 00 00 00 0A C5 CD",
        "09:15 01 03 00 00 00 0A C5 CD",
        "TX: <SOH><ETX><NUL><NUL><NUL><LF><C5><CD>",
        "0x01030000000AC5CD",
        "01 03 00 00 **00 0A** C5 CD",
        r"request: \01\03\00\00\00\0a\c5\cd",
        "0x01\n0x03\n0x00\n0x00\n0x00\n0x0a (a)\n0xc5\n0xcd",
        "Sent packet: @3FFCED70/8:\n  | 0000: 01 03 00 00 00 0A C5 CD  |........|",
        "01 03 0000 000A C5CD",
        "01 | 03 | 00 00 | 00 0A | C5 CD",
        "Request: [01] [03] [0000] [000A] [C5CD]",
        "I send 01 03 00 00 00 0A C5 CD to the meter at 9600 baud and get nothing.",
        "00000000: 0103 0000 000a c5cd                      ........",
        "0000000 0301 0000 0a00 cdc5\n0000010",
        "0000000 001 003 000 000 000 012 305 315\n0000010",
        "0000000   1   3   0   0   0  10 197 205\n0000010",
    ] {
        assert_eq!(frames(line, &[]), ["01030000000ac5cd"], "{line}");
    }
}

#[test]
fn the_ruler_above_a_dump_is_no_bytes() {
    let ruler = spaced(&Vec::from_iter(0..16));
    for title in [
        format!("           Path: C:\\bus.bin\n\n           {ruler}\n"),
        format!("Offset(h) {ruler}  Decoded text"),
        "- offset -   0  1  2  3  4  5  6  7  8  9  A  B  C  D  E  F".into(),
    ] {
        assert_eq!(frames(format!("{title}\n00000000   {REQUEST}\n"), &[]), BOTH[..1], "{title}");
    }
    assert_eq!(all_bytes(&dump_content(format!("TX: {ruler}\n"), &[])), hex(&ruler));
}

#[test]
fn encodings_line_ends_and_the_wrappings_of_a_paste_change_nothing() {
    let timed = format!("# Zähler\n1.000 {REQUEST}\n1.050 {REPLY}\n");
    let program = format!("Zähler geöffnet\nTX: {REQUEST}\nRX: {REPLY}\n");
    for log in [timed, program] {
        let wide =
            |text: &str, order: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(order).collect::<Vec<_>>();
        let variants = [
            format!("\u{FEFF}{log}").into_bytes(),
            wide(&format!("\u{FEFF}{}", log.replace('\n', "\r\n")), u16::to_le_bytes),
            wide(&log, u16::to_be_bytes),
            log.chars().map(|c| c as u8).collect(),
            log.replace('\n', "\r").into(),
            log.replace(' ', "\u{A0}").into(),
            format!("```text\n{log}```\n").into(),
            log.lines().map(|line| format!("> {line}\n")).collect::<String>().into(),
            [log.trim_end().as_bytes(), &[0; 300]].concat(),
        ];
        for variant in variants {
            assert_eq!(frames(&variant, &[]), BOTH, "{}", String::from_utf8_lossy(&variant));
        }
    }
}

#[test]
fn a_stray_byte_is_kept_though_the_checksum_holds_without_it() {
    let log = format!("TX: {REQUEST}\nRX: 00 {REPLY} 00\nTX: {REQUEST}\nRX: 80 {REPLY}\nRX: FF\n");
    assert_eq!(
        all_bytes(&dump_content(log, &[])),
        hex(&format!("{REQUEST} 00 {REPLY} 00 {REQUEST} 80 {REPLY} FF"))
    );
}

#[test]
fn an_echo_and_a_retry_are_not_taken_for_a_second_level_of_logging() {
    let records = dump_content(
        format!("write: {REQUEST}\n>>> {REQUEST}\n<<< {REQUEST}\nwrite: {REQUEST}\n>>> {REQUEST}\n"),
        &[],
    );
    assert_eq!(records.iter().map(note_codes).collect::<Vec<_>>(), [vec![], vec!["echo"], vec!["retry"]]);
}

#[test]
fn in_the_log_of_a_device_the_request_is_received() {
    let records = dump_content(format!("RX: {REQUEST}\nTX: {REPLY}\n"), &[]);
    assert_eq!(column(&records, "role"), ["request", "response"]);
    assert_eq!(column(&records, "reply_to"), ["-", "1"]);
}

#[test]
fn a_buffer_that_is_logged_as_it_grows_counts_once() {
    let log = format!("Processing: 01 03 04 00\nShort frame: 01 03 04 00 wait\nProcessing: {REPLY}\n");
    assert_eq!(frames(log, &[]), BOTH[1..]);
}

#[test]
fn the_other_numbers_of_a_ticket_are_no_bytes() {
    let ticket = format!(
        "No answer since 12.03.2025. I send\n\n    {REQUEST}\n\nand expect {REPLY}.\nFirmware 01.02.03.04, tel. 0049 30 12 34 56 78. Any idea?"
    );
    assert_eq!(frames(ticket, &[]), BOTH);
}

#[test]
fn a_reply_without_a_checksum_is_read_like_the_other_lines() {
    for (request, ack) in
        [("[1, 3, 0, 100, 0, 2, 133, 212]", "[69, 6]"), (BOTH[0], "4506"), ("1 3 0 64 0 2 85 D4", "45 6")]
    {
        let records = dump_content(format!("TX: {request}\nRX: {ack}\n"), &[]);
        assert_eq!(all_bytes(&records), hex(&format!("{REQUEST} 45 06")), "{request}");
    }
}

#[test]
fn both_directions_may_share_a_line() {
    assert_eq!(frames(format!("poll 1 TX: {REQUEST} RX: {REPLY}"), &[]), BOTH);
    assert_eq!(frames("[01][03][00][64][00][02][85][D4]<01><03><04><00><0A><00><0B><9B><F6>", &[]), BOTH);
}

#[test]
fn skipped_lines_are_counted_and_shown_on_request() {
    let log = format!("Port is open\nTX: {REQUEST}\nWaiting for 9 bytes\n");
    let (_, messages) = read(&log, &[]);
    assert!(messages.contains("skipped 2 lines without bytes; -v"), "{messages}");
    let (_, messages) = read(&log, &["-v"]);
    assert!(messages.contains("line 3 (no bytes): Waiting for 9 bytes"), "{messages}");
}

#[test]
fn a_log_without_bytes_is_refused() {
    let folder = Scratch::new();
    let log = folder.file("log", "ERROR no response from the meter\nINFO closing the port\n");
    assert!(refusal_of(bustap().arg("dump").arg(log)).contains("no bus bytes in 2 lines"));
}

#[test]
fn numbers_that_no_checksum_explains_name_the_option() {
    let log = "TX: 1, 20, 33, 4, 50\n";
    assert!(read(log, &[]).1.contains("--radix"));
    assert_eq!(all_bytes(&read(log, &["--radix", "hex"]).0), [1, 0x20, 0x33, 4, 0x50]);
    assert_eq!(all_bytes(&read(log, &["--radix", "decimal"]).0), [1, 20, 33, 4, 50]);
}

#[test]
fn dates_are_read_in_the_usual_spellings() {
    for stamp in [
        "2026-02-13 21:15:02.5",
        "2026-02-13T23:15:02.500+02:00",
        "13.02.2026 21:15:02,500",
        "13/02/26 21:15:02.500",
        "2/13/2026 9:15:02.500 PM",
        "13 Feb 2026 21:15:02.500",
        "Feb 13, 2026 21:15:02.500",
        "20260213-211502.500",
        "1771017302.5",
        "1771017302500",
    ] {
        let (records, _) = read(format!("{stamp} TX {REQUEST}\n"), &[]);
        assert_eq!(column(&records, "time"), ["2026-02-13T21:15:02.500000Z"], "{stamp}");
    }
}

#[test]
fn a_date_that_can_be_read_two_ways_is_not_guessed() {
    let log = format!("03/02/2026 09:15:02.000 TX {REQUEST}\n");
    let (records, messages) = read(&log, &[]);
    assert!(records[0]["time"].is_null() && messages.contains("--date-order"), "{messages}");
    assert_eq!(read(&log, &["--date-order", "month-first"]).0[0]["time"], "2026-03-02T09:15:02.000000Z");
}

#[test]
fn time_runs_on_across_midnight() {
    let records = dump_content(format!("23:59:59.990 TX {REQUEST}\n00:00:00.015 RX {REPLY}\n"), &[]);
    assert_eq!(records[1]["t"], 0.025);
}

#[test]
fn a_timed_log_may_state_its_line_but_the_user_wins() {
    let log = format!("# baud=10000 line=8N1\n1.000 {REQUEST}\n1.050 {REPLY}\n");
    assert_eq!(read(&log, &[]).0[1]["latency_ms"], 41.0);
    assert_eq!(read(&log, &["--baud", "5000"]).0[1]["latency_ms"], 32.0);
}

#[test]
fn a_malformed_line_of_a_timed_log_is_reported_and_leaves_a_hole() {
    for bad in ["1.020 01 0G 03", "1.020 01 0", "1.0x0 01 03 00 64", "1.020 timeout"] {
        let (records, messages) = read(format!("1.000 {REQUEST}\n{bad}\n1.050 {REPLY}\n"), &[]);
        assert!(messages.contains("warning: input, line 2"), "{bad}: {messages}");
        assert!(note_codes(records.last().unwrap()).contains(&"capture-gap"), "{bad}");
    }
}

#[test]
fn bytes_that_a_program_cut_off_are_reported() {
    for line in [
        "RX: 01 03 04 00 0O 00 0B 9B F6",
        "received <Buffer 01 03 04 00 ... 5 more bytes>",
        r#"read(3, "\1\3\4\0"..., 256) = 9"#,
    ] {
        assert!(read(format!("TX: {REQUEST}\n{line}\n"), &[]).1.contains("line 2: some bytes"), "{line}");
    }
}

#[test]
fn a_capture_saved_as_one_long_line_is_read_whole() {
    for line in [format!("{REQUEST} {REPLY} ").repeat(1500), BOTH.concat().repeat(2200)] {
        assert!(all_bytes(&dump_content(&line, &[])) == hex(&line));
    }
}

#[test]
fn the_text_of_ascii_protocols_is_read_with_or_without_its_line_ends() {
    let sent =
        [ascii(&[1, 3, 0, 100, 0, 2]), ascii(&[1, 3, 4, 0, 10, 0, 11]), b":010300640002FF\r\n".to_vec()];
    for template in [
        "@\n",
        "TX: @\n",
        "09:15:02.123 [RX] - @<CR><LF>\r\n",
        "@\\r\\n\n",
        "sent b'@\\r\\n'\n",
        "@^M\n",
        "> @\r\n",
        "[09:15:02]发→◇@\n",
    ] {
        let line = |frame: &Vec<u8>| template.replace('@', std::str::from_utf8(frame).unwrap().trim_end());
        let records = dump_content(sent.iter().map(line).collect::<String>(), &[]);
        assert_eq!(records.iter().map(bytes_of).collect::<Vec<_>>(), sent, "{template}");
    }
    for log in ["%001\n=001# 067.3%\n", "TX: %001\nRX: =001# 067.3%\n", "> %001<CR>\n< =001# 067.3%<CR>\n"] {
        assert_eq!(all_bytes(&dump_content(log, &[])), b"%001\r=001# 067.3%\r", "{log}");
    }
    assert_eq!(
        all_bytes(&dump_content("TX: IN_PV_00\nRX: 021.50\nRX: timeout\n", &[])),
        b"IN_PV_00\r\n021.50\r\n"
    );
}

#[test]
fn text_as_it_came_from_a_line_is_no_log() {
    let raw: [&[u8]; _] = [
        b"00640002FF\r\n:01030064000296\r\n\x00:010304000A000BE3\r\n",
        b"%001\r=001# 067.3%\r@2026/02/03 09:15:02\r",
        b"$1\r=001#-0.5       #m\xB3\r$1\r=001#-0.5       #m\xC2\xB3\r",
        b"+000.00 g S\r\n+012.50 g S\r\n",
        b"21.5 45\r\n21.6 46\r\n",
        b"0010034902=?111\r0011034906TC 110065\r",
        b"$GPGLL,4916.45,N,12311.12,W,225444,A*31\r\n",
        b"IN_PV_00\r\n021.50\r\n",
        b"first line\nsecond line\n",
        b"\x0201 02 03 04\x03\x0205 06 07 08\x03",
    ];
    for bytes in raw {
        assert_eq!(all_bytes(&dump_content(bytes, &[])), bytes, "{}", String::from_utf8_lossy(bytes));
    }
}

#[test]
fn hex_on_the_command_line_is_explained_or_refused() {
    let dump = |hex: &str| run(bustap().args(["dump", "--format", "json", "--hex", hex]));
    for (text, bytes) in [
        (REQUEST, REQUEST),
        ("e5", "E5"),
        ("10", "10"),
        ("1234", "1234"),
        ("12 34 56", "123456"),
        ("01 03 | 00", "010300"),
    ] {
        assert_eq!(all_bytes(&json_lines(&dump(text).stdout)), hex(bytes), "{text}");
    }
    for text in ["01 03 0G 00", "01 03 00 0", "0103000", "hello", ""] {
        assert_eq!(dump(text).status, Some(2), "{text}");
    }
    let tcp = json_lines(&dump("00 01 00 00 00 06 01 03 00 00 00 04").stdout);
    assert_eq!((column(&tcp, "protocol"), note_codes(&tcp[0])), (vec!["modbus-tcp".into()], vec![]));
}

#[cfg(target_os = "linux")]
#[test]
fn a_growing_log_is_decoded_line_by_line() {
    use std::io::Write;

    let styles = [
        ("Logger is starting\n", "TX: ", "RX: "),
        ("# baud=9600\n", "1.000 ", "1.050 "),
        ("", "Sent:\n", "Received:\n"),
    ];
    for (banner, tx, rx) in styles {
        let mut running = crate::support::process::Running::start(
            bustap().args(["dump", "-", "--format", "json"]).stdin(std::process::Stdio::piped()),
        );
        let mut pipe = running.child.stdin.take().unwrap();
        pipe.write_all(banner.as_bytes()).unwrap();
        for (line, frame) in [format!("{tx}{REQUEST}\n"), format!("{rx}{REPLY}\n")].iter().zip(BOTH) {
            pipe.write_all(line.as_bytes()).unwrap();
            assert!(running.next_line().to_lowercase().contains(frame), "{line}");
        }
    }
}

#[test]
fn no_mixture_of_the_pieces_of_logs_makes_the_reader_panic() {
    let pieces: Vec<_> = "01|03|0A|ff|0x1|197|0000010|00000000:|*|\n|\n|\r| | |  |\t|,|;|:|.|-|[|]|<|>|\"|'|\\x|\\|\\0|<CR>|TX|rx|\
        09:15:02|23:59:59.9|2026-02-03 |99/99/99 |1.5|999999999999|1e300|é|发|→|Time,Value\n|01 03 00 64 00 02 85 D4|:01030064000296|...|16#|T|İ"
        .split('|')
        .collect();
    let (folder, mut rng) = (Scratch::new(), fastrand::Rng::with_seed(8));
    for start in ["", "1.000 01 03\n", "Time,Value\n"].repeat(4) {
        let text: String = std::iter::repeat_with(|| pieces[rng.usize(..pieces.len())]).take(3000).collect();
        let output =
            run(bustap().args(["dump", "--input", "log"]).arg(folder.file("log", format!("{start}{text}"))));
        assert!(matches!(output.status, Some(0 | 2)), "{}", output.stderr);
    }
}

#[test]
fn a_short_read_is_spelled_like_the_other_lines() {
    let pieces = |spell: &dyn Fn(&[u8]) -> String| {
        let (request, reply) = (hex(REQUEST), hex(REPLY));
        let reads = [("sent", &request[..]), ("got", &reply), ("sent", &request)];
        let reads =
            reads.into_iter().chain([&reply[..1], &reply[1..8], &reply[8..]].map(|piece| ("got", piece)));
        reads.map(|(way, bytes)| format!("{way} {}\n", spell(bytes))).collect::<String>()
    };
    for log in [
        pieces(&|bytes| format!("{{\"data\":{bytes:?},\"unit\":1}}")),
        pieces(&|bytes| format!("\t{}\t{}", bytes.len(), spaced(bytes))),
        pieces(&|bytes| format!("data={} trace_id=4bf92f3577b34da6", spaced(bytes).replace(' ', ""))),
    ] {
        assert_eq!(frames(&log, &[]), BOTH.repeat(2), "{log}");
    }
    let text = "write: b':01030064000296\\r\\n'\nread: b':01'\nread: b'0304000A000BE3'\nread: b'\\r\\n'\n";
    let whole = "write: b':01030064000296\\r\\n'\nread: b':010304000A000BE3\\r\\n'\n";
    assert_eq!(column(&dump_content([whole, text].concat(), &[]), "status"), ["ok"; 4]);
}

#[test]
fn a_decimal_frame_is_not_taken_for_modbus_tcp_in_hex() {
    let log = "sending [1 6 0 0 0 2 8 11]\nreceived [1 6 0 0 0 2 8 11]\nsending [1 3 0 0 0 10 197 205]\n";
    assert_eq!(column(&dump_content(log, &[]), "protocol"), ["modbus-rtu"; 3]);
}

#[test]
fn a_checksum_that_stands_apart_is_part_of_the_frame() {
    for log in ["TX 01 03 00 64 00 02 CRC: 85 D4", "TX 01 03 00 64 00 02 crc=0xD485"] {
        assert_eq!(frames(log, &[]), BOTH[..1], "{log}");
    }
}

#[test]
fn a_frame_that_an_error_message_quotes_counts_once() {
    let log = format!("09:15:02.100 Sent: {REQUEST}\n09:15:03.600 ERROR Last request: {REQUEST}\n");
    assert_eq!(frames(log, &[]), BOTH[..1]);
}

#[test]
fn a_log_with_its_newest_line_first_is_turned_round() {
    let log = format!(
        "09:15:03.150 RX {REPLY}\n09:15:03.100 TX {REQUEST}\n09:15:02.150 RX {REPLY}\n09:15:02.100 TX {REQUEST}\n"
    );
    assert_eq!(column(&dump_content(log, &[]), "latency_ms"), ["-", "50.0", "-", "50.0"]);
}

#[test]
fn stamped_sentences_without_bytes_are_not_taken_for_what_was_on_the_line() {
    let folder = Scratch::new();
    let log = folder.file("log", "[17:27:34][W][modbus:121]: Modbus CRC Check failed! C03E!=FF\n".repeat(3));
    assert!(refusal_of(bustap().arg("doctor").arg(log)).contains("found no bus bytes"));
}

#[test]
fn text_that_is_itself_the_traffic_stays_as_it_is() {
    let telegram = "/ABC5\\2X100\r\n\r\n0-0:96.1.1(4530303031323334)\r\n1-0:1.8.1(000123.456*kWh)\r\n1-0:1.8.2(000023.456*kWh)\r\n\
                    1-0:1.7.0(00.193*kW)\r\n1-0:32.7.0(230.1*V)\r\n0-0:96.14.0(0002)\r\n1-0:31.7.0(001*A)\r\n!\r\n";
    assert_eq!(all_bytes(&read(telegram, &[]).0), telegram.as_bytes());
}

#[test]
fn bytes_are_found_in_json_lists_and_under_misleading_words() {
    let pieces = ["[1,3]", "[0,100,0]", "[2,133]", "[212]"]
        .map(|list| format!("got {{\"type\":\"Buffer\",\"data\":{list}}}\n"));
    assert_eq!(frames(pieces.concat(), &[]), BOTH[..1]);
    let titled = "READ CHECK\n[01][03][00][64][00][02][85][D4]\nWaiting for a confirmation...\n";
    assert_eq!(column(&read(titled, &[]).0, "channel"), ["input tx"]);
    let cleared = format!("send: {REQUEST}\ncleared recv buffer before send: {REPLY}\n");
    assert_eq!(column(&read(cleared, &[]).0, "channel"), ["input tx", "input rx"]);
}

#[test]
fn chatter_that_is_no_longer_read_hides_no_bytes() {
    let exchange = |n: u32| {
        let stamp = format!("2026-02-03 09:{:02}:{:02}", n / 60, n % 60);
        format!(
            "{stamp}.100 DEBUG Adding transaction {n}\n{stamp}.110 DEBUG send: {REQUEST}\n{stamp}.150 DEBUG recv: {REPLY}\n"
        )
    };
    let (records, messages) = read((100..400).map(exchange).collect::<String>(), &[]);
    assert_eq!((records.len(), &records[599]["latency_ms"]), (600, &40.0.into()));
    assert!(records[599]["time"].as_str().unwrap().starts_with("2026-02-03T09:06:39.150"));
    assert!(messages.contains("skipped 300 lines"), "{messages}");
}
