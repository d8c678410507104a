//! `bustap report`, end to end.

mod content;
mod large;
mod redaction;
#[path = "../support/mod.rs"]
mod support;
mod tickets;

use std::path::Path;
use std::process::Command;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::Value;
use support::bus::Bus;
use support::modbus::{read, rtu};
use support::{Scratch, bustap, project, stdout_of};

struct Page(String);

impl Page {
    fn of(source: &Path, options: &[&str]) -> Self {
        Self(stdout_of(bustap().arg("report").arg(source).args(["-o", "-"]).args(options)))
    }

    fn of_content(content: impl AsRef<[u8]>, options: &[&str]) -> Self {
        Self::of(&Scratch::new().file("input", content), options)
    }

    fn between(&self, start: &str, end: &str) -> &str {
        let after = self.0.split_once(start).unwrap_or_else(|| panic!("the page has no {start}")).1;
        after.split(end).next().unwrap()
    }

    fn section(&self, id: &str) -> &str {
        self.between(&format!("<section id=\"{id}\""), "</section>")
    }

    fn capture(&self) -> Vec<u8> {
        BASE64_STANDARD.decode(self.between(";base64,", "\"")).unwrap()
    }

    /// The numbers of the frames that are listed.
    fn rows(&self) -> Vec<u64> {
        numbers_after(&self.0, "<details id=\"r")
    }

    /// The numbers of the frames that the findings link to.
    fn evidence(&self) -> Vec<u64> {
        numbers_after(self.section("findings"), "href=\"#r")
    }

    /// What tests/report/browser.py saw. Its files are in `folder`.
    fn browse(&self, search: &str, folder: &Scratch) -> Value {
        let mut python = Command::new("python3");
        python.arg(project("tests/report/browser.py")).arg(folder.file("report.html", &self.0));
        let seen: Value = serde_json::from_str(&stdout_of(python.arg(search).arg(folder.path("")))).unwrap();
        assert_eq!([&seen["errors"], &seen["requests"]], [&Value::Array(Vec::new()); 2]);
        seen
    }
}

fn numbers_after(text: &str, start: &str) -> Vec<u64> {
    text.split(start).skip(1).map(|rest| rest.split('"').next().unwrap().parse().unwrap()).collect()
}

/// Unit 1 is polled for a counter, and refuses the polls in `refused`. Poll `i` is record `2 * i + 1`.
fn counter_bus(polls: u16, refused: &[u16]) -> Bus {
    let mut bus = Bus::new(19200, 1);
    for poll in 0..polls {
        let [request, reply] = read(1, 3, 100, &[poll, 7]);
        bus.exchange(&rtu(&request), &rtu(if refused.contains(&poll) { &[1, 0x83, 2] } else { &reply }));
    }
    bus
}
