//! Bytes that are written as characters: escaped strings, and the literal text of ASCII protocols.

use std::ops::Range;
use std::sync::LazyLock;

use regex::Regex;

use super::{Flaw, Notation, Run};
use crate::source::log::text::direction::{Kind, Mark};
use crate::source::log::text::words::{is_among, is_prose, pattern};

const CONTROL_NAMES: &str = "NUL SOH STX ETX EOT ENQ ACK BEL BS HT LF VT FF CR SO SI DLE DC1 DC2 DC3 DC4 NAK SYN ETB \
    CAN EM SUB ESC FS GS RS US";
/// The characters with which frames of text begin.
const FRAME_STARTS: [char; 12] = [':', '>', '%', '&', '?', '$', '=', '#', '@', '!', '*', '~'];
/// Bounds the work on a line that is full of quotes or signs.
const MOST_TRIES: usize = 12;

static QUOTED: LazyLock<Regex> = LazyLock::new(|| {
    pattern(
        r#"(?u)(?:^|\W)b?(?:"((?:[^"\\]|\\.)+)"|'((?:[^'\\]|\\.)+)'|“([^”]+)”)|((?:\\x[0-9A-Fa-f]{2}\S*){2,})"#,
    )
});
static SPELLED: LazyLock<Regex> =
    LazyLock::new(|| pattern(r"(?u)^(?:[<\[{(](?:0x)?([A-Za-z0-9]{2,4})[>\]})]|\^([@-_])|([␀-␟]))"));

/// The byte of the backslash escape at the start of `text`, and the length of that escape.
fn escape(text: &str) -> Option<(u8, usize)> {
    let rest = text.strip_prefix('\\')?;
    let digits = |skip: usize, len: usize, radix| {
        Some((u8::from_str_radix(rest.get(skip..skip + len)?, radix).ok()?, 1 + skip + len))
    };
    let byte = match rest.bytes().next()? {
        b'x' | b'X' => return digits(1, 2, 16).or_else(|| digits(1, 1, 16)),
        b'u' => return digits(1, 4, 16),
        b'0'..=b'7' => return (1..=3).rev().find_map(|len| digits(0, len, 8)),
        b'a' => 7,
        b'b' => 8,
        b't' => 9,
        b'n' => 10,
        b'v' => 11,
        b'f' => 12,
        b'r' => 13,
        b'e' => 27,
        sign @ (b'\\' | b'\'' | b'"' | b'?' | b'/') => sign,
        _ => return None,
    };
    Some((byte, 2))
}

/// The control characters that the start of `text` names, as `<CR>`, `[0D]` or `^M`, and the length of that.
fn named(text: &str) -> Option<(Vec<u8>, usize)> {
    let found = SPELLED.captures(text)?;
    let bytes = match found.get(1).map(|name| name.as_str().to_ascii_uppercase()) {
        Some(name) if name == "CRLF" => b"\r\n".to_vec(),
        Some(name) => {
            let by_code = || {
                u8::from_str_radix(&name, 16)
                    .ok()
                    .filter(|code| name.len() == 2 && !(0x20..0x7F).contains(code))
            };
            vec![
                CONTROL_NAMES
                    .split(' ')
                    .position(|known| known == name)
                    .map(|code| code as u8)
                    .or_else(by_code)?,
            ]
        }
        None => vec![found.get(2).or(found.get(3))?.as_str().chars().next()? as u8 & 0x1F],
    };
    Some((bytes, found.get_match().end()))
}

/// The bytes of a text with backslash escapes and, if `has_names`, named control characters.
pub fn unescape(mut text: &str, has_names: bool) -> Vec<u8> {
    let mut bytes = Vec::new();
    while let Some(character) = text.chars().next() {
        let may_be_name = has_names && !character.is_ascii_alphanumeric();
        let len = if let Some((byte, len)) = escape(text) {
            bytes.push(byte);
            len
        } else if let Some((named, len)) = may_be_name.then(|| named(text)).flatten() {
            bytes.extend(named);
            len
        } else {
            match u8::try_from(character) {
                Ok(byte) => bytes.push(byte),
                Err(_) => bytes.extend(character.encode_utf8(&mut [0; 4]).bytes()),
            }
            character.len_utf8()
        };
        text = &text[len..];
    }
    bytes
}

/// The strings in quotes, and escapes without quotes.
pub fn quoted(line: &str) -> Vec<Run> {
    if line.is_ascii() && memchr::memchr3(b'"', b'\'', b'\\', line.as_bytes()).is_none() {
        return Vec::new();
    }
    let strings =
        QUOTED.captures_iter(line).take(MOST_TRIES).filter_map(|found| found.iter().skip(1).flatten().next());
    let read = |string: regex::Match| {
        // JSON and some loggers escape the escapes.
        let is_doubled =
            string.as_str().contains(r"\\x") && !string.as_str().replace(r"\\", "").contains('\\');
        let text = if is_doubled { string.as_str().replace(r"\\", r"\") } else { string.as_str().into() };
        let mut run = Run::new(string.range(), unescape(&text, false), Notation::Escaped);
        // ESPHome writes a zero as \0, also before a digit.
        if !run.is_proven && text.contains(r"\0") && text.contains(r"\x") {
            run = Run::new(string.range(), unescape(&text.replace(r"\0", r"\x00"), false), Notation::Escaped);
        }
        let is_binary = run.bytes.iter().any(|byte| !matches!(byte, b' '..=b'~' | b'\t' | b'\r' | b'\n'));
        run.is_distinct = text.contains('\\') && (is_binary || (text.contains(r"\r") && !is_prose(&text)));
        run.flaw = line[string.end()..].starts_with("\"...").then_some(Flaw::Incomplete);
        run
    };
    strings.map(read).collect()
}

/// The text as a frame. A log leaves the line end out or spells it; `ending` is for one that no protocol claims.
fn literal(line: &str, span: Range<usize>, ending: &[u8]) -> Run {
    let text = line[span.clone()].trim_end();
    let span = span.start..span.start + text.len();
    // `cat -v` shows the CR of a line end, and leaves its LF as it is.
    let text = text.strip_suffix("^M").filter(|text| text.starts_with(':')).unwrap_or(text);
    let bytes = unescape(text, true);
    let with = |ending: &[u8]| Run::new(span.clone(), [&bytes, ending].concat(), Notation::Text);
    if bytes.iter().any(|byte| byte.is_ascii_control() && *byte != b'\t') {
        return with(b"");
    }
    // A long hex number after a colon ends in CR LF, any other text most often in CR.
    let is_hex =
        text.len() > 8 && text.starts_with([':', '>']) && text.bytes().skip(1).all(|c| c.is_ascii_hexdigit());
    let run = with(if is_hex { b"\r\n" } else { b"\r" });
    if run.is_proven || is_hex { run } else { Run { is_distinct: false, ..with(ending) } }
}

/// The stretches that may be frames of text: from a sign that starts frames, or from the direction mark.
pub fn literals(line: &str, blanked: &str, mark: Option<Mark>, ending: &[u8]) -> Vec<Run> {
    let starts = blanked.match_indices(FRAME_STARTS).map(|(start, _)| start).filter(|&start| {
        !blanked[start + 1..].starts_with(|c: char| c.is_whitespace() || FRAME_STARTS.contains(&c))
    });
    let mut runs = Vec::new();
    for start in starts.take(MOST_TRIES) {
        let rest = &line[start..];
        let ends =
            [rest.find(['"', '\'', '`']).unwrap_or(rest.len()), rest.find([' ', '\t']).unwrap_or(rest.len())];
        let stands_free = !line[..start].ends_with(char::is_alphanumeric);
        let mut readings = ends.into_iter().map(|len| literal(line, start..start + len, ending));
        let Some(whole) = readings.next() else { continue };
        let shorter =
            readings.find(|run| !whole.is_proven && ends[1] < ends[0] && (run.is_proven || run.is_distinct));
        let run = shorter.unwrap_or(whole);
        if run.is_proven || (stands_free && (run.is_distinct || blanked[..start].trim().is_empty())) {
            runs.push(run);
        }
    }
    let start = match mark {
        Some(mark) => payload_start(blanked, mark),
        None => blanked.find(|c: char| !c.is_whitespace() && c != '[' && c != ']'),
    };
    let whole = start.map(|start| literal(line, start..line.len(), ending));
    let is_wanted = |run: &Run| (mark.is_some() || run.is_distinct) && !is_prose(&line[run.span.clone()]);
    runs.extend(whole.filter(is_wanted));
    runs
}

/// Where the text after a mark begins, if the mark is a label and not a word of a sentence.
fn payload_start(line: &str, mark: Mark) -> Option<usize> {
    let rest = &line[mark.end..];
    let signs = rest.trim_start_matches([']', ')', ':', '>', '<', '-', '→', '←', '◇', '◆', '：']);
    let signs = if rest.len() > signs.len() && !signs.starts_with(char::is_whitespace) && rest.is_ascii() {
        &rest[1..]
    } else {
        signs
    };
    let payload = signs.trim_start();
    let payload = ["- ", ": ", "> ", "< ", "-> ", "<- "]
        .iter()
        .find_map(|sign| payload.strip_prefix(sign))
        .unwrap_or(payload);
    let is_abbreviation = line
        .get(mark.end.saturating_sub(2)..mark.end)
        .is_some_and(|word| is_among(&word.to_lowercase(), "tx rx"));
    let is_arrow =
        matches!(mark.kind, Kind::Arrow | Kind::LongArrow) && rest.starts_with(char::is_whitespace);
    let is_label = is_abbreviation || is_arrow || (mark.kind <= Kind::Access && signs.len() < rest.len());
    let payload = payload.trim_start();
    (is_label && !payload.is_empty()).then(|| line.len() - payload.len())
}
