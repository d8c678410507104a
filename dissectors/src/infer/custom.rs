//! What designers of protocols tend to choose. It only breaks ties that the traffic leaves.

/// The bytes that fill an idle line, or wake a receiver.
pub const FILLERS: [u8; 6] = [0x00, 0xFF, 0xFE, 0x55, 0xAA, 0x7E];

pub const ACKNOWLEDGEMENTS: [u8; 3] = [0x06, 0x15, 0xE5];

pub const STARTS: [&[u8]; 22] = [
    b"\x02",
    b"\x01",
    b"\x10\x02",
    b"\x7E",
    b"\xC0",
    b"\x68",
    b"\xAA",
    b"\x55",
    b"\xA5",
    b"\x5A",
    b"\xAA\x55",
    b"\x55\xAA",
    b"\xA5\x5A",
    b"\x5A\xA5",
    b"\xEB\x90",
    b"\xFA",
    b"\xF0",
    b":",
    b"$",
    b"#",
    b"<",
    b"{",
];

pub const ENDS: [&[u8]; 12] =
    [b"\x03", b"\x04", b"\x10\x03", b"\r", b"\n", b"\r\n", b"\x16", b"\x7E", b"\xC0", b";", b">", b"}"];

/// How likely these bytes begin a frame, rather than lie in one: from 0 to 1.
pub fn as_start(bytes: &[u8]) -> f64 {
    match bytes {
        [] | [0x00, ..] => 0.0,
        [0x01] => 0.3,
        [_, _] if STARTS.contains(&bytes) => 1.0,
        [first, ..] if STARTS.contains(&&[*first][..]) => 0.8,
        [0x00..0x10 | 0xFF, ..] => 0.2,
        [_] => 0.5,
        _ => 0.7,
    }
}

pub fn as_end(bytes: &[u8]) -> f64 {
    match bytes {
        [_, _] if ENDS.contains(&bytes) => 1.2,
        _ if ENDS.contains(&bytes) => 1.0,
        _ => 0.0,
    }
}

/// The same for both ends of a frame, in hundredths of a sample explained. The constant bytes between two frames
/// are far more often a start than an end.
pub fn as_markers(start: &[u8], end: &[u8]) -> f64 {
    let is_odd_end = !end.is_empty() && as_end(end) == 0.0;
    let oddity = match start {
        [0x00, ..] => 10.0,
        _ if end.first() == Some(&0) => 10.0,
        [first, _] if ACKNOWLEDGEMENTS.contains(first) => 4.0,
        _ if end.last().is_some_and(|last| ACKNOWLEDGEMENTS.contains(last)) => 4.0,
        [b'\n', ..] if end == b"\r" => 10.0,
        [] if is_odd_end => 15.0,
        _ if is_odd_end && as_start(start) < 0.5 => 10.0,
        [first, second] if first == second && as_end(&[*first]) > 0.0 => 3.0,
        [first, ..] if as_end(&[*first]) > 0.0 && end.is_empty() && *first != 0x7E => 3.0,
        _ if is_odd_end && end.len() > start.len() => 1.0,
        _ => 0.0,
    };
    as_start(start) + as_end(end) - oddity
}

/// Whether a constant second byte belongs to the start marker. It may be the address of the only station so far.
pub fn is_second_of_start(first: u8, second: u8, end: &[u8]) -> bool {
    let is_escape =
        (matches!(first, 0x10 | 0x1B) && second > 1) || matches!(end, [escape, _] if *escape == first);
    is_escape || first == second || (second >= 0x10 && !second.is_ascii_digit())
}
