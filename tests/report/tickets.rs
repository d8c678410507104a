//! The forms that trackers take: Markdown and zip.

use std::io::Read;
use std::path::Path;
use std::process::Command;

use crate::counter_bus;
use crate::support::bus::{Adapter, Bus};
use crate::support::modbus::{read, rtu};
use crate::support::{Scratch, bustap, column, dump, dump_content, project, refusal_of, stdout_of};

fn report(source: &Path, name: &str, options: &[&str]) -> Vec<u8> {
    let folder = Scratch::new();
    stdout_of(bustap().arg("report").arg(source).arg("-o").arg(folder.path(name)).args(options));
    std::fs::read(folder.path(name)).unwrap()
}

fn text_of(content: impl AsRef<[u8]>, options: &[&str]) -> String {
    String::from_utf8(report(&Scratch::new().file("input", content), "ticket.md", options)).unwrap()
}

fn unzipped(zip: Vec<u8>) -> [Vec<u8>; 3] {
    let mut zip = zip::ZipArchive::new(std::io::Cursor::new(zip)).unwrap();
    ["report.md", "report.html", "capture.pcapng"].map(|name| {
        let mut content = Vec::new();
        zip.by_name(name).unwrap().read_to_end(&mut content).unwrap();
        content
    })
}

#[test]
fn the_text_has_the_settings_findings_stations_and_the_evidence_with_its_request() {
    let log = counter_bus(50, &[20]).log(Adapter::Exact);
    let text =
        text_of(log, &["--baud", "19200", "--line", "8E1", "--title", "Boiler 2", "--note", "It stops"]);
    let parts = [
        "# Boiler 2\n",
        "\nIt stops\n",
        "19200 8E1",
        "exception, station 1",
        "| 1 | modbus-rtu | 50 | 50 | 0 | 1 | 0 |",
    ];
    for part in parts.into_iter().chain(["\n41  ", "01 03 00 64 00 02 85 D4", "\n42  ", "01 83 02 C0 F1"]) {
        assert!(text.contains(part), "{part}: {text}");
    }
    assert!(text.lines().count() < 50, "{text}");
}

#[test]
fn the_text_of_a_large_broken_bus_is_short_and_says_what_it_leaves_out() {
    let mut bus = Bus::new(19_200, 0);
    for unit in (0..4).flat_map(|_| 1..=200) {
        bus.exchange(&rtu(&read(unit, 3, 0, &[7])[0]), &rtu(&[unit, 0x83, 4]));
    }
    let text = text_of(bus.log(Adapter::Exact), &[]);
    assert!(text.len() < 30_000 && text.contains("32 of 200 stations"), "{text}");
}

#[test]
fn text_from_the_bus_and_the_user_becomes_no_markup() {
    let bus = "``` <img src=x> [a](http://192.0.2.1) \x1b[2J\r\n".repeat(3);
    let text = text_of(bus, &["--input", "raw", "--title", "<b>|`x`", "--note", "![a](b)\n# c\n---"]);
    let parts: Vec<_> = text.split("\n```").collect();
    assert!(parts.len() % 2 == 1 && parts[1].contains("<img") && !text.contains('\x1b'), "{text}");
    assert!(text.contains(r"# \<b\>\|\`x\`") && text.contains("!\\[a\\](b)  \n\\# c  \n\\---"), "{text}");
    assert!(parts.iter().step_by(2).all(|prose| !prose.replace("\\<", "").contains('<')), "{text}");
}

#[test]
fn the_zip_holds_the_text_the_page_and_more_of_the_capture_than_fits_in_a_page() {
    let folder = Scratch::new();
    let log = folder.file("log", counter_bus(12_000, &[5]).log(Adapter::Exact));
    let [text, page, capture] = unzipped(report(&log, "ticket.ZIP", &["--title", "Boiler 2"]));
    let [text, page] = [text, page].map(|it| String::from_utf8(it).unwrap());
    assert!(text.starts_with("# Boiler 2") && page.contains("<h1>Boiler 2") && page.contains("left-out"));
    let last = dump_content(capture, &["--filter", "n >= 23999"]);
    assert_eq!(column(&last, "reply_to"), ["-", "23999"]);
}

#[test]
fn redaction_and_the_filter_reach_every_file_in_the_zip() {
    let sample = project("captures/modbus-tcp.pcapng");
    let channel = &column(&dump(&sample, &[]), "channel")[0];
    let host: std::net::Ipv4Addr = channel.split(':').next().unwrap().parse().unwrap();
    let files = unzipped(report(&sample, "ticket.zip", &["--redact", "--filter", "role == response"]));
    for secret in [host.to_string().as_bytes(), &host.octets(), b"modbus-tcp.pcapng"] {
        assert!(files.iter().all(|file| memchr::memmem::find(file, secret).is_none()), "{secret:?}");
    }
    let replies = dump(&sample, &["--filter", "role == response"]);
    assert_eq!(column(&dump_content(&files[2], &[]), "hex"), column(&replies, "hex"));
}

#[test]
fn a_source_that_cannot_be_read_leaves_no_zip() {
    let folder = Scratch::new();
    let (input, zip) = (folder.file("input", "no capture"), folder.path("ticket.zip"));
    refusal_of(bustap().arg("report").arg(input).args(["--input", "pcap", "-o"]).arg(&zip));
    assert!(!zip.exists());
}

#[test]
#[ignore = "needs Python"]
fn python_finds_the_zip_whole() {
    let folder = Scratch::new();
    let zip = folder.file("ticket.zip", report(&project("captures/faulty-bus.log"), "ticket.zip", &[]));
    assert_eq!(stdout_of(Command::new("python3").args(["-m", "zipfile", "-t"]).arg(zip)), "Done testing\n");
}
