//! What a script can and cannot do.

use crate::support::{column, note_codes};
use crate::{decode, log_of, plugin, stx};

/// The code runs on the second of three frames, from line 11 of its file.
fn records_with(code: &str) -> Vec<serde_json::Value> {
    let shape =
        "[[frame]]\nstart = 'STX'\nend = 'ETX'\nchecksum = { type = 'xor', from = 1, after_end = true }";
    let script =
        format!("[script]\ncode = '''\nif frame[1] != 0x42 {{ summary(\"fine\"); return; }}\n\n{code}\n'''");
    decode(&plugin(&format!("{shape}\n{script}")), log_of(&["A", "B", "C"].map(stx)), &[])
}

#[test]
fn a_failing_script_marks_its_frame_and_the_capture_goes_on() {
    for (code, why) in [
        ("frame[99]", "line 11: "),
        ("throw \"no\"", "no"),
        ("loop { try { loop {} } catch {} }", "operations"),
        ("fn f() { f() } f()", "overflow"),
        ("let s = \"x\"; loop { s += s; }", "too large"),
        ("blob(1000000000)", "too large"),
        ("let a = [1]; loop { a = [a]; }", "Memory"),
        ("let a = [0, 0]; loop { a[0] = a; a[1] = a; }", "too large"),
        ("let key = \"\"; key.pad(4000, 'k'); let m = #{}; for i in 0..99999 { m[key + i] = 0; }", "Memory"),
        ("fn g(a) {} let f = Fn(\"g\"); loop { f = f.curry(f, f); }", "Memory"),
        ("let s = \"\"; s.pad(9, \"\");", "pad with a character"),
        ("let s = \"\"; s.pad(4000, ','); loop { try { s.split(\",\"); } catch {} }", "too long"),
        ("loop { note(\"x\"); }", "more than 512"),
        ("sleep(1000)", "not found"),
        ("timestamp()", "not found"),
        ("field(\"undeclared\", 1)", "list `undeclared`"),
    ] {
        let records = records_with(code);
        assert_eq!(note_codes(&records[1]).last(), Some(&"script-error"), "{code}");
        let text = records[1]["notes"].as_array().unwrap().last().unwrap()["text"].as_str().unwrap();
        assert!(text.contains(why), "{code}: {text}");
        assert_eq!(column(&records, "status"), ["ok"; 3]);
        assert_eq!((records[2]["summary"].as_str(), note_codes(&records[2]).len()), (Some("fine"), 0));
    }
}

#[test]
fn files_and_the_terminal_are_out_of_reach() {
    for code in ["import \"other\" as other;", "print(1)", "eval(\"1\")", "fn f() { this }", "let f = || 1;"]
    {
        let file = plugin(&format!("[[frame]]\nend = 'CR'\n[script]\ncode = '{code}'"));
        assert!(bustap::dissectors::plugin::Plugin::parse(&file).is_err(), "{code}");
    }
}

#[test]
fn the_functions_of_the_manual_work() {
    let code = r#"
        let names = #{ "B": "bravo" };
        let letter = frame.extract(1, 1).as_string();
        let parts = "1,2".split(",");
        if letter in names && 2 in [1, 2] && fields.other == () {
            summary(`${names[letter]} ${frame.len} ${frame.read("u16", 0)} ${parse_int(parts[1])} ${fields.role}`);
        }"#;
    assert_eq!(records_with(code)[1]["summary"], "bravo 4 578 2 other");
}
