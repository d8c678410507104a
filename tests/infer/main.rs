//! Unknown protocols: their rule is inferred, shown, kept and written as a plug-in.

#[path = "../support/mod.rs"]
mod support;

#[allow(dead_code)]
#[path = "../doctor/uart.rs"]
mod uart;

mod command;
mod made_up;
mod properties;
mod recordings;

use std::collections::BTreeSet;

use serde_json::Value;

/// How many of the true frames, each an offset and a length, are good records of this protocol.
fn found(records: &[Value], protocol: &str, truth: &[(usize, usize)]) -> usize {
    let (mut at, mut good) = (0, BTreeSet::new());
    for record in records {
        let len = record["hex"].as_str().unwrap().len() / 2;
        good.extend((record["status"] == "ok" && record["protocol"] == protocol).then_some((at, len)));
        at += len;
    }
    truth.iter().filter(|frame| good.contains(frame)).count()
}
