//! Text files as people save them: any common encoding, any line end.

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::LazyLock;

use anyhow::{Context, Result, ensure};
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use regex::bytes::Regex;

/// The size limit of a profile, map, plug-in or site file.
const MOST_BYTES: u64 = 16 << 20;

/// `°`, `±`, `²`, `³` or `µ` in Windows-1252, with only ASCII beside it.
static UNIT_SIGNS: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r"(?-u)([\x00-\x7F])[\xB0-\xB3\xB5]([\x00-\x7F]|$)").expect("the pattern is fixed, and tested")
});

/// The encoding of a file that begins with `start`.
pub fn encoding_of(start: &[u8]) -> &'static Encoding {
    if let Some((encoding, _)) = Encoding::for_bom(start) {
        return encoding;
    }
    // Without a mark, UTF-16 shows in the zero half of each ASCII character.
    let is_wide = |half: usize| {
        let pairs = start.as_chunks::<2>().0;
        let ascii = pairs
            .iter()
            .filter(|pair| pair[half] == 0 && matches!(pair[1 - half], b'\t' | b'\n' | b'\r' | b' '..=b'~'));
        pairs.len() >= 4 && ascii.count() * 10 >= pairs.len() * 8
    };
    match std::str::from_utf8(start) {
        _ if is_wide(1) => UTF_16LE,
        _ if is_wide(0) => UTF_16BE,
        Err(error) if error.error_len().is_some() && !is_mostly_utf8(start) => {
            // The detector knows words, and would take m³ for Polish and µS for Japanese.
            let words = UNIT_SIGNS.replace_all(start, b"$1 $2");
            let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
            detector.feed(&words, false);
            if words.is_ascii() { WINDOWS_1252 } else { detector.guess(None, Utf8Detection::Deny) }
        }
        _ => UTF_8,
    }
}

/// Whether the bytes that are not UTF-8 are strays: a legacy code page seldom makes a valid sequence.
fn is_mostly_utf8(bytes: &[u8]) -> bool {
    let (valid, invalid) = bytes.utf8_chunks().fold((0, 0), |(valid, invalid), chunk| {
        (
            valid + chunk.valid().chars().filter(|character| !character.is_ascii()).count(),
            invalid + chunk.invalid().len(),
        )
    });
    valid >= invalid
}

/// Reads a whole small file, with `\n` for every kind of line end.
pub fn read(path: &Path) -> Result<String> {
    Ok(decode(&read_bytes(path)?))
}

pub fn decode(bytes: &[u8]) -> String {
    encoding_of(bytes).decode(bytes).0.replace("\r\n", "\n").replace('\r', "\n")
}

pub fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MOST_BYTES + 1).read_to_end(&mut bytes))
        .with_context(|| format!("cannot read {}", path.display()))?;
    ensure!(
        bytes.len() as u64 <= MOST_BYTES,
        "{} is over the limit of 16 MB; is it the right file?",
        path.display()
    );
    Ok(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stray_byte_does_not_turn_utf8_into_a_code_page() {
        let decoded = |bytes: &[u8]| encoding_of(bytes).decode(bytes).0.into_owned();
        assert_eq!(decoded(b"Temperatur;\xC2\xB0C\n\xFF\n"), "Temperatur;°C\n\u{FFFD}\n");
        assert_eq!(decoded(b"Au\xDFentemperatur;\xB0C\n"), "Außentemperatur;°C\n");
    }

    #[test]
    fn units_do_not_mislead_the_guess_of_a_code_page() {
        let polish = "Przepływ wody w pętli źródła;Całkowite zużycie\n";
        for (text, encoding) in [
            ("Flow;m³/h\n", WINDOWS_1252),
            ("Conductivity;µS\n", WINDOWS_1252),
            (polish, encoding_rs::WINDOWS_1250),
        ] {
            let bytes = encoding.encode(text).0;
            assert_eq!(encoding_of(&bytes).decode(&bytes).0, text);
        }
    }
}
