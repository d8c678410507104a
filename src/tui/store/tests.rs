use std::time::Duration;

use bustap_dissectors::{
    Annotation, FieldDef, Frame, Note, Reading, Registry, Role, Stamp, Status, Tree, Turn, Value,
};
use fastrand::Rng;

use super::*;
use crate::record::{Piece, Station};
use crate::stream::{Channel, Clock, Line};

/// Of any magnitude.
fn number(rng: &mut Rng) -> u64 {
    rng.u64(..u64::MAX) >> rng.u8(..64)
}

fn time(rng: &mut Rng) -> Duration {
    Duration::from_nanos(number(rng))
}

fn some<T>(rng: &mut Rng, most: usize, make: impl Fn(&mut Rng) -> T) -> Vec<T> {
    (0..rng.usize(..=most)).map(|_| make(rng)).collect()
}

fn text(rng: &mut Rng) -> String {
    some(rng, 2, |rng| ["a", "°C", ""][rng.usize(..3)]).concat()
}

fn value(rng: &mut Rng) -> Value {
    match rng.u8(..6) {
        0 => Value::Int(rng.i64(..) >> rng.u8(..64)),
        1 => Value::Float(f64::from_bits(rng.u64(..))),
        2 => rng.bool().into(),
        3 => Value::Bytes(some(rng, 3, |rng| rng.u8(..))),
        4 => Value::List(some(rng, 3, |rng| rng.i64(..))),
        _ => text(rng).into(),
    }
}

fn annotation(rng: &mut Rng) -> Annotation {
    static FIELD: FieldDef = FieldDef::new("test.field", "Field");
    let readings = some(rng, 2, |rng| {
        let mut reading = Reading::new(text(rng), value(rng), 0..rng.usize(..2));
        (reading.unit, reading.label) =
            (rng.bool().then(|| text(rng).into()), rng.bool().then(|| text(rng).into()));
        reading
    });
    let mut tree = Tree::default();
    some(rng, 1, value).into_iter().for_each(|value| tree.add(&FIELD, 1..2, value).label(text(rng)));
    Annotation {
        summary: rng.bool().then(|| text(rng)),
        readings,
        notes: some(rng, 1, |rng| Note::warning("test", text(rng))),
        fields: tree.fields().to_vec(),
        repeat: rng.bool(),
        request: rng.bool().then(|| Stamp { number: number(rng), end: rng.bool().then(|| time(rng)) }),
        ..Annotation::default()
    }
}

fn described(record: &Record) -> String {
    let Record {
        number,
        channel,
        protocol: _,
        frame,
        station,
        times,
        reply_to,
        latency,
        pieces,
        marks,
        annotation,
    } = record;
    format!(
        "{:?}",
        (
            number,
            channel,
            record.protocol_id(),
            frame,
            station,
            times,
            reply_to,
            latency,
            pieces,
            marks,
            annotation
        )
    )
}

/// A store of `count` random records in pages of 100, and what each was.
fn filled(count: u64) -> (Store, Vec<String>) {
    let (rng, protocols) = (&mut Rng::with_seed(6), Vec::from_iter(Registry::default().iter()));
    let channels = ["a", "b"].map(|name| Arc::new(Channel::serial(name, Line::default(), Clock::Wall)));
    let (mut store, mut writer, mut originals) = (Store::default(), PageWriter::default(), Vec::new());
    for own in 1..=count {
        let bytes = some(rng, 200, |rng| rng.u8(..));
        let mut frame =
            Frame::new(&bytes, Status::ALL[rng.usize(..5)], [Role::Request, Role::Other][rng.usize(..2)]);
        frame.turn = [Turn::Poll, Turn::Echo][rng.usize(..2)];
        frame.memo[rng.usize(..16)] = rng.u8(..3);
        let piece = |rng: &mut Rng| Piece {
            len: rng.u32(..),
            rest: rng.u32(..2),
            time: rng.bool().then(|| time(rng)),
        };
        let annotation = rng.bool().then(|| annotation(rng));
        let record = Record {
            number: own,
            channel: &channels[rng.usize(..2)],
            protocol: protocols.get(rng.usize(..=protocols.len())).copied(),
            frame,
            station: rng.bool().then(|| Station { unit: Some(rng.u16(..3)), ..Station::default() }),
            times: rng.bool().then(|| Times {
                start: time(rng),
                end: time(rng),
                origin: Duration::from_secs(1),
                tick_ms: rng.u16(..2),
            }),
            reply_to: rng.bool().then(|| rng.u64(..own)),
            latency: rng.bool().then(|| time(rng)),
            pieces: &some(rng, 3, piece),
            marks: &some(rng, 2, |rng| (rng.usize(..9), Mark::Comment(text(rng)))),
            annotation: annotation.as_ref(),
        };
        writer.push(&record);
        originals.push(described(&record));
        if own % 20 == 0 {
            store.add(writer.page().clone());
        }
        if own % 100 == 0 {
            writer = PageWriter::default();
        }
    }
    (store, originals)
}

#[test]
fn every_record_comes_back_as_it_went_in() {
    let (store, originals) = filled(2000);
    assert_eq!(store.numbers(), 1..2001);
    for (number, original) in (1..).zip(originals) {
        assert_eq!(store.with(number, described), Some(original));
    }
    assert!(store.with(0, described).or(store.with(2001, described)).is_none());
}

#[test]
fn trimming_spares_what_is_needed_and_what_was_edited_with_its_partners() {
    let (mut store, _) = filled(500);
    let request_of = |number| store.with(number, |record| record.reply_to).flatten();
    let marked = (1..201).find(|&number| request_of(number) > Some(0)).unwrap();
    let is_kept = |&number: &u64| {
        number == marked || request_of(marked) == Some(number) || request_of(number) == Some(marked)
    };
    let (kept, dropped): (Vec<_>, Vec<_>) = (1..201).partition(is_kept);
    store.edit_marks(marked, |marks| *marks = vec![(0, Mark::Bookmark)]);
    store.trim(0, 250);
    assert_eq!(store.numbers(), 201..501);
    assert_eq!((store.with(marked, is_marked), store.with(dropped[0], is_marked)), (Some(true), None));
    assert!(kept.len() > 1);
    let (expected, others): (Vec<_>, Vec<_>) = store.rescued().partition(|number| kept.contains(number));
    assert_eq!(expected, kept);
    // A partner with a note of its own keeps its replies too.
    let answers_marked = |number| store.with(store.with(number, |it| it.reply_to)??, is_marked);
    assert!(others.into_iter().all(|number| answers_marked(number) == Some(true)));
}
