//! Joins the runs of one frame that something in the line has cut apart.

use super::proof::is_proven;
use super::{Flaw, Notation, Run};
use crate::source::log::text::words::{is_among, words};

pub fn join(line: &str, runs: Vec<Run>) -> Vec<Run> {
    let mut joined: Vec<Run> = Vec::new();
    for run in runs {
        let last = joined.last_mut().filter(|last| !last.is_proven && !last.has_column && !run.has_column);
        match last.and_then(|last| Some((line.get(last.span.end..run.span.start)?, last))) {
            Some((gap, last)) if is_misspelled_byte(last, gap, &run) => {
                last.bytes.extend(run.bytes);
                (last.span.end, last.flaw) = (run.span.end, Some(Flaw::Incomplete));
            }
            Some((gap, last)) if is_checksum(last, gap, &run) => add_checksum(last, &run),
            _ => joined.push(run),
        }
    }
    joined
}

/// As in `01 03 0O 00`.
fn is_misspelled_byte(before: &Run, gap: &str, after: &Run) -> bool {
    let word = gap.strip_prefix(' ').and_then(|gap| gap.strip_suffix(' ')).unwrap_or_default();
    [before.notation, after.notation] == [Notation::Pairs; 2]
        && before.is_distinct
        && !after.is_proven
        && before.bytes.len() + after.bytes.len() >= 4
        && word.len() == 2
        && (word.contains(|c: char| c.is_ascii_digit()) || is_among(word, "?? XX xx -- .. ZZ"))
}

/// As in `01 03 00 00 00 0A CRC: C5 CD`.
fn is_checksum(before: &Run, gap: &str, after: &Run) -> bool {
    let mut words = words(gap);
    words.next().is_some_and(|(word, _)| is_among(&word, "crc bcc checksum"))
        && words.next().is_none()
        && before.bytes.len() >= 2
        && after.bytes.len() <= 2
        && [before, after].iter().all(|run| matches!(run.notation, Notation::Pairs | Notation::Prefixed | Notation::Packed))
        // A damaged frame with the checksum that it should have had.
        && !gap.contains('(')
}

/// One number may give the checksum's value, whose bytes are sent the other way round.
fn add_checksum(run: &mut Run, checksum: &Run) {
    let reversed: Vec<_> = run.bytes.iter().chain(checksum.bytes.iter().rev()).copied().collect();
    if checksum.notation == Notation::Packed && is_proven(&reversed) {
        run.bytes = reversed;
    } else {
        run.bytes.extend(&checksum.bytes);
    }
    (run.span.end, run.is_proven) = (checksum.span.end, is_proven(&run.bytes));
}
