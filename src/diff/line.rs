//! Differences in the line as a whole: settings, protocol, host and damage.

use super::difference::{Difference, Kind, Rank, Side, is_clearly_more};
use super::pair::Pair;
use super::survey::{Faults, Survey};
use crate::stream::{Format, Line, Vantage};

pub fn compare(pair: &Pair, has_symptoms: bool, out: &mut Vec<Difference>) {
    let [first, second] = Side::BOTH.map(|side| &pair[side].survey);
    // Where both are answered, the device understands both.
    let is_understood =
        |side| pair[side].has_replies() && (pair[side].survey.protocol().is_some() || !has_symptoms);
    let rank = if Side::BOTH.into_iter().all(is_understood) { Rank::Harmless } else { Rank::Unintelligible };
    let mut add = |kind, texts: Option<[String; 2]>| {
        out.extend(
            texts.map(|[one, other]| pair.difference(kind, rank, None, Side::First.contrast(&one, &other))),
        );
    };
    add(Kind::Line, settings(first, second));
    add(Kind::Line, polarity(first, second));
    let has_bad_requests = Side::BOTH
        .into_iter()
        .any(|side| 2 * pair[side].survey.damaged_requests.count > pair[side].survey.requests);
    add(Kind::Protocol, protocol(first, second).filter(|_| !has_bad_requests));
    add(Kind::Station, host(first, second));
    Side::BOTH.into_iter().for_each(|side| errors(pair, side, has_symptoms, out));
}

/// What is not known of a line is no difference. Nor are the stop bits that an analyser has estimated.
fn agrees((one, seen): (Line, Vantage), (other, other_seen): (Line, Vantage)) -> bool {
    let is_estimate = seen.is_probe() || other_seen.is_probe();
    let essence =
        |format: Format| Format { stop_bits: if is_estimate { 1 } else { format.stop_bits }, ..format };
    one.baud.zip(other.baud).is_none_or(|(one, other)| one.abs_diff(other) <= one / 50)
        && one.format.zip(other.format).is_none_or(|(one, other)| essence(one) == essence(other))
}

fn settings(first: &Survey, second: &Survey) -> Option<[String; 2]> {
    let (one, other) = (first.lines.main()?, second.lines.main()?);
    let is_shared =
        second.lines.all().any(|line| agrees(one, line)) && first.lines.all().any(|line| agrees(other, line));
    let describe = |survey: &Survey| {
        let mut lines: Vec<_> = survey.lines.all().map(|(line, _)| line.to_string()).collect();
        lines.dedup();
        lines.join(", then ")
    };
    (!is_shared).then(|| [format!("runs at {}", describe(first)), format!("at {}", describe(second))])
}

fn polarity(first: &Survey, second: &Survey) -> Option<[String; 2]> {
    let idle = |survey: &Survey| {
        let (_, vantage) = survey
            .lines
            .main()
            .filter(|(_, main)| main.is_probe() && survey.lines.all().all(|(_, other)| other == *main))?;
        Some(if vantage == Vantage::InvertedProbe {
            "idles low, as with A and B swapped"
        } else {
            "idles high"
        })
    };
    Some([idle(first)?, idle(second)?])
        .filter(|[one, other]| one != other)
        .map(|texts| texts.map(String::from))
}

fn protocol(first: &Survey, second: &Survey) -> Option<[String; 2]> {
    let has =
        |survey: &Survey, other: &Survey| survey.protocols.all().any(|title| Some(title) == other.protocol());
    let describe = |survey: &Survey| match survey.protocol() {
        _ if survey.records == 0 => "has no traffic".into(),
        Some(title) => format!("speaks {title}"),
        None => "has traffic in no known protocol".to_string(),
    };
    Some([describe(first), describe(second)])
        .filter(|[one, other]| one != other && !(has(first, second) && has(second, first)))
}

fn host(first: &Survey, second: &Survey) -> Option<[String; 2]> {
    let only = |survey: &Survey| survey.hosts.first().copied().filter(|_| survey.hosts.len() == 1);
    let (one, other) = (only(first)?, only(second)?);
    (one != other).then(|| [format!("talks to {one}"), format!("to {other}")])
}

fn errors(pair: &Pair, side: Side, has_symptoms: bool, out: &mut Vec<Difference>) {
    let (own, other) = (&pair[side].survey, &pair[side.other()].survey);
    let mut add = |rank, noun: &str, pick: fn(&Survey) -> (&Faults, u64)| {
        let ((faults, whole), (others, other_whole)) = (pick(own), pick(other));
        let is_total = faults.count > 0 && faults.count == whole && others.count == 0 && other_whole > 0;
        let is_more = is_total || is_clearly_more((faults.count, whole), (others.count, other_whole));
        if is_more {
            let example = faults.example.as_ref().map(|example| format!(" ({example})")).unwrap_or_default();
            let (name, other_name) = (side.name(), side.other().name());
            let text = format!(
                "{} of {whole} {noun} in {name}{example}, and {} of {other_whole} in {other_name}",
                faults.count, others.count
            );
            out.push(pair.difference(Kind::Errors, rank, None, text));
        }
        is_more
    };
    let rank = if has_symptoms { Rank::Cause } else { Rank::Symptom };
    let are_requests_bad = 2 * own.damaged_requests.count > own.requests;
    if !(are_requests_bad
        && add(Rank::Unintelligible, "requests are damaged", |survey| {
            (&survey.damaged_requests, survey.requests)
        }))
    {
        add(rank, "records are damaged", |survey| (&survey.damaged, survey.records));
    }
    add(rank, "records are echoes", |survey| (&survey.echoes, survey.records));
}
