//! The command line.

use crate::Master;
use crate::support::{Scratch, bustap, project, refusal_of, run, stdout_of};

#[test]
fn every_sample_is_the_same_as_itself() {
    for entry in std::fs::read_dir(project("captures")).unwrap() {
        let sample = entry.unwrap().path();
        if sample.extension().is_some_and(|extension| extension != "md") {
            assert!(
                stdout_of(bustap().arg("diff").args([&sample, &sample]))
                    .ends_with("No difference in behaviour.\n")
            );
        }
    }
}

#[test]
fn the_text_names_the_captures_and_the_kinds() {
    let folder = Scratch::new();
    for (name, unit) in [("a.log", 1), ("b.log", 2)] {
        folder.file(name, Master::new(1).repeat(3, |it| it.poll(unit, 3, 0)).log());
    }
    let output = run(bustap().current_dir(folder.path("")).args(["diff", "a.log", "b.log"]));
    let text = "first:  a.log\nsecond: b.log\n\nstation   the first asks unit 1; the second asks unit 2\n";
    assert_eq!((output.status, &*output.stdout), (Some(1), text));
}

#[test]
fn mistakes_are_named() {
    let sample = project("captures/modbus-rtu.log");
    assert!(refusal_of(bustap().arg("diff").arg(&sample)).contains("name two captures"));
    assert!(
        refusal_of(bustap().arg("diff").arg(&sample).arg("none.log")).contains("no file or port none.log")
    );
    assert!(refusal_of(bustap().args(["diff", "-", "-"])).contains("only one"));
}

#[test]
fn a_report_includes_the_comparison() {
    let folder = Scratch::new();
    let [before, after] = [("vendor.log", 1), ("mine.log", 2)]
        .map(|(name, unit)| folder.file(name, Master::new(1).repeat(3, |it| it.poll(unit, 3, 0)).log()));
    for name in ["report.html", "report.md"] {
        stdout_of(
            bustap().arg("report").arg(&after).arg("--compare").arg(&before).arg("-o").arg(folder.path(name)),
        );
        let report = std::fs::read_to_string(folder.path(name)).unwrap();
        assert!(
            report.contains("vendor.log") && report.contains("the first asks unit 1; the second asks unit 2")
        );
    }
    let redacted = stdout_of(
        bustap().arg("report").arg(&after).arg("--compare").arg(&before).args(["--redact", "-o", "-"]),
    );
    assert!(redacted.contains("the first asks unit 1") && !redacted.contains("vendor"));
}
