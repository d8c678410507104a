//! The frames that the report has room for: as rows of the page, and as its capture.

use std::collections::BTreeMap;
use std::io::Write;

use anyhow::Result;
use bustap_dissectors::text::push_hex;
use bustap_dissectors::{Detail, Role, Severity, Tree};
use serde::Serialize;

use crate::capture::CaptureWriter;
use crate::output::rfc3339;
use crate::printable::printable;
use crate::record::Record;
use crate::session::Held;
use crate::stats::brief;
use crate::stream::{FramingOptions, Mark};

/// Browsers grow slow beyond this.
const MOST_ROWS: usize = 5000;
/// Of one frame. The capture has the rest.
const MOST_LINES: usize = 300;
const MOST_BYTES: usize = 1024;

#[derive(Serialize)]
pub struct Row {
    n: u64,
    t: String,
    station: String,
    arrow: &'static str,
    summary: String,
    latency: Option<String>,
    status: Option<&'static str>,
    is_fault: bool,
    is_cited: bool,
    reply_to: Option<u64>,
    /// Each with its severity, or `user`.
    notes: Vec<(&'static str, String)>,
    detail: String,
}

impl Row {
    pub fn new(record: &Record, is_cited: bool) -> Self {
        let (mut summary, mut notes) = (String::new(), Vec::new());
        record.summary(&mut summary);
        record.notes(&mut notes);
        let is_fault = record.is_damaged() || notes.iter().any(|note| note.severity > Severity::Info);
        let shown = notes.into_iter().filter_map(|note| match note.code {
            "comment" | "marked" => Some(("user", note.text)),
            code if summary.contains(&note.text) => {
                (note.severity > Severity::Info).then(|| (note.severity.name(), code.into()))
            }
            code => Some((note.severity.name(), format!("{code}: {}", note.text))),
        });
        Self {
            n: record.number,
            t: record
                .times
                .map(|times| format!("{:.4}", times.since_origin().as_secs_f64()))
                .unwrap_or_default(),
            station: record.station.map(|station| station.to_string()).unwrap_or_default(),
            arrow: match record.role() {
                Some(Role::Request) => "→",
                Some(Role::Response) => "←",
                _ => "",
            },
            latency: record.latency_text(brief),
            status: record.is_damaged().then(|| record.frame.status.name()),
            is_fault,
            is_cited,
            reply_to: record.reply_to,
            notes: shown.take(MOST_LINES).collect(),
            detail: detail(record),
            summary,
        }
    }

    pub fn flag_unanswered(&mut self) {
        self.is_fault = true;
        self.notes.push((Severity::Warning.name(), "no reply".into()));
    }
}

fn detail(record: &Record) -> String {
    let (mut tree, mut readings, mut hex) = (Tree::new(Detail::Full), Vec::new(), String::new());
    record.fields(&mut tree);
    record.readings(&mut readings);
    let bytes = record.frame.bytes;
    push_hex(&mut hex, &bytes[..bytes.len().min(MOST_BYTES)], " ");
    hex.push_str(if bytes.len() > MOST_BYTES { " …" } else { "" });
    let role = record.role().map(|role| role.name().into());
    let place =
        [record.protocol_id().map(String::from), role, Some(record.channel.name.clone()), rfc3339(record)];
    // Deeper lines are guesses at what a pair of registers may mean, and would fill the page.
    let fields = tree.fields().iter().filter(|field| field.def.is_some() || field.depth < 2);
    let mut lines: Vec<_> = [hex, Vec::from_iter(place.into_iter().flatten()).join(" · ")]
        .into_iter()
        .chain(fields.map(|field| format!("{}{field}", "  ".repeat(field.depth.into()))))
        .chain(readings.iter().map(ToString::to_string))
        .map(|line| printable(&line).into_owned())
        .collect();
    if lines.len() > MOST_LINES {
        lines.splice(MOST_LINES.., ["…".into()]);
    }
    lines.join("\n")
}

/// The markup of as many of the ranked records as fit in `room` bytes, by number.
pub fn rows(
    ranked: &[&Held],
    mut room: usize,
    render: impl Fn(&Record) -> Result<String>,
) -> Result<BTreeMap<u64, String>> {
    // For the line that tells of a gap before the row.
    const GAP_BYTES: usize = 80;
    let mut rows = BTreeMap::new();
    for held in ranked.iter().take(MOST_ROWS) {
        let row = render(&held.record())?;
        let Some(left) = room.checked_sub(row.len() + GAP_BYTES) else { break };
        room = left;
        rows.insert(held.number, row);
    }
    Ok(rows)
}

pub struct Capture {
    pub pcapng: Vec<u8>,
    pub records: usize,
}

/// As many of the ranked records as fit in `room` bytes.
pub fn capture(ranked: &[&Held], room: usize, framing: &FramingOptions) -> Result<Capture> {
    let mut records = ranked.len();
    loop {
        let pcapng = encode(&ranked[..records], framing)?;
        if pcapng.len() <= room || records == 0 {
            return Ok(Capture { pcapng, records });
        }
        records = (0.98 * records as f64 * room as f64 / pcapng.len() as f64) as usize;
    }
}

fn encode(chosen: &[&Held], framing: &FramingOptions) -> Result<Vec<u8>> {
    let mut excerpt = Excerpt::new(Vec::new(), framing)?;
    let mut chosen = chosen.to_vec();
    chosen.sort_by_key(|held| held.number);
    chosen.iter().try_for_each(|held| excerpt.write(&held.record()))?;
    Ok(excerpt.writer.into_inner())
}

/// A capture from which records may be left out.
pub struct Excerpt<W: Write> {
    pub writer: CaptureWriter<W>,
    last: u64,
}

impl<W: Write> Excerpt<W> {
    pub fn new(out: W, framing: &FramingOptions) -> Result<Self> {
        Ok(Self { writer: CaptureWriter::new(out, framing)?, last: 0 })
    }

    pub fn write(&mut self, record: &Record) -> Result<()> {
        if std::mem::replace(&mut self.last, record.number) + 1 == record.number {
            return self.writer.write(record);
        }
        // So that nobody pairs frames across the gap, and the numbers of the page can be found.
        let comment = Mark::Comment(format!(
            "Record {} of the report; those just before it were left out.",
            record.number
        ));
        let marks = [&[(0, Mark::Lost(0)), (0, comment)], record.marks].concat();
        self.writer.write(&Record { marks: &marks, ..*record })
    }
}
