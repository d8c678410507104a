//! Finds out which frames ask and which answer, where the traffic shows it.
//!
//! A cycle of broadcasts has a fixed order too. So it takes a byte that replies copy from their requests, or
//! two sides that take turns.

use std::collections::BTreeMap;

use super::kinds::{Cell, Kind, Kinds, Message};
use super::tally::{share, tally};
use crate::Role;
use crate::shape::Shape;

const FEWEST_PAIRS: usize = 8;
const MOST_MESSAGES: usize = 1000;
/// A reply often marks its copy in the top bit.
const COPIED_BITS: u8 = 0x7F;

#[derive(Default)]
pub struct Dialogue {
    /// `None` for a kind that asks and answers in turn.
    pub roles: BTreeMap<Kind, Option<Role>>,
    /// Where requests, and where replies have the address of the polled device.
    pub station: Option<[Cell; 2]>,
    /// The share of the frames that are part of an exchange.
    pub paired: f64,
}

impl Dialogue {
    pub fn find(kinds: &Kinds, shapes: &[Shape]) -> Option<Self> {
        let messages = &kinds.messages[..kinds.messages.len().min(MOST_MESSAGES)];
        let cells =
            Vec::from_iter(tally(shapes.iter().flat_map(Cell::all)).into_iter().map(|(cell, _)| cell));
        let places = || cells.iter().flat_map(|&asked| cells.iter().map(move |&answered| [asked, answered]));
        let requests = by_sides(messages)
            .or_else(|| places().filter_map(|place| by_copy(messages, place)).max_by_key(Vec::len))
            .or_else(|| {
                by_type(kinds, messages)
                    .filter(|requests| places().any(|place| is_copied(messages, requests, place)))
            })?;
        let pairs = Vec::from_iter(requests.iter().map(|&index| [&messages[index], &messages[index + 1]]));
        let count = |side: usize| BTreeMap::from_iter(tally(pairs.iter().map(|pair| kinds.of(pair[side]))));
        let (asking, answering) = (count(0), count(1));
        let role = |(kind, all): (Kind, usize)| {
            let [asks, answers] = [&asking, &answering].map(|counts| counts.get(&kind).copied().unwrap_or(0));
            let role = match () {
                // A request may go unanswered, but a reply does not come unasked.
                _ if share(asks, all) >= 0.3 && share(answers, all) <= 0.1 => Some(Role::Request),
                _ if share(answers, all) >= 0.7 => Some(Role::Response),
                _ if share(asks + answers, all) >= 0.8 => None,
                _ => Some(Role::Other),
            };
            (kind, role)
        };
        let mut roles = BTreeMap::from_iter(
            tally(messages.iter().map(|message| kinds.of(message))).into_iter().map(role),
        );
        // A request whose replies are not known for such would never seem answered.
        for (request, replies) in
            asking.keys().map(|kind| (kind, pairs.iter().filter(move |pair| kinds.of(pair[0]) == *kind)))
        {
            let is_lost = |pair: &&[&Message; 2]| {
                matches!(roles[&kinds.of(pair[1])], Some(Role::Request | Role::Other))
            };
            if share(replies.filter(is_lost).count(), asking[request]) > 0.1 {
                roles.insert(*request, Some(Role::Other));
            }
        }
        let station = places().filter(|&place| is_address(kinds, shapes, &pairs, place)).min();
        let is_polled = roles.values().any(|role| matches!(role, None | Some(Role::Request)));
        is_polled.then(|| Self { roles, station, paired: share(2 * pairs.len(), messages.len()) })
    }
}

/// The requests, if two sides take turns and one has less to say.
fn by_sides(messages: &[Message]) -> Option<Vec<usize>> {
    let [(first, _), (second, _), ..] = tally(messages.iter().map(|message| message.side))[..] else {
        return None;
    };
    let own = |side| messages.iter().filter(move |message| message.side == side);
    let says = |side| {
        tally(own(side).map(|message| &message.bytes[..])).iter().map(|(bytes, _)| bytes.len()).sum::<usize>()
    };
    let size = |side| share(own(side).map(|message| message.len).sum(), own(side).count());
    let ranks = |side| says(side) as f64 * size(side);
    let (asker, other) = if ranks(first) < ranks(second) { (first, second) } else { (second, first) };
    // An acknowledgement says least of all.
    let (asker, other) = if size(asker) < 2.0 { (other, asker) } else { (asker, other) };
    let is_answered = |&index: &usize| {
        messages[index].side == asker && messages[index].is_followed && messages[index + 1].side != asker
    };
    let requests = Vec::from_iter((0..messages.len() - 1).filter(is_answered));
    let is_clear = ranks(asker).max(ranks(other)) > 1.5 * ranks(asker).min(ranks(other));
    let replies = messages.len() - own(asker).count();
    (is_clear
        && requests.len() >= FEWEST_PAIRS
        && share(requests.len(), replies) > 0.8
        && share(requests.len(), own(asker).count()) > 0.5)
        .then_some(requests)
}

/// The requests, if a byte of many values recurs in the next frame, and not in the one after that.
fn by_copy(messages: &[Message], [asked, answered]: [Cell; 2]) -> Option<Vec<usize>> {
    let copied = |[request, reply]: &[Message; 2]| {
        let value = asked.of(request)? & COPIED_BITS;
        (request.is_followed && request.bytes != reply.bytes && answered.of(reply)? & COPIED_BITS == value)
            .then_some(value)
    };
    let copies = Vec::from_iter(messages.array_windows().map(copied));
    let is_alone = |&index: &usize| {
        copies[index].is_some()
            && (index == 0 || copies[index - 1].is_none())
            && copies.get(index + 1).is_none_or(Option::is_none)
    };
    let requests = Vec::from_iter((0..copies.len()).filter(is_alone));
    let values = tally(requests.iter().map(|&index| copies[index]));
    let is_varied = values.len() > 1 && share(values[0].1, requests.len()) < 0.7;
    let is_clear = share(requests.len(), copies.iter().flatten().count()) > 0.7
        && share(2 * requests.len(), messages.len()) > 0.6;
    (is_varied && is_clear && requests.len() >= FEWEST_PAIRS).then_some(requests)
}

/// The frames that the commonest type follows, if it is longer than they are and hardly ever follows itself.
fn by_type(kinds: &Kinds, messages: &[Message]) -> Option<Vec<usize>> {
    let codes = Vec::from_iter(messages.iter().map(|message| kinds.of(message).code));
    let &(reply, count) = tally(codes.iter().flatten()).first()?;
    let is_answered = |&index: &usize| {
        codes[index] != Some(*reply) && messages[index].is_followed && codes[index + 1] == Some(*reply)
    };
    let requests = Vec::from_iter((0..messages.len() - 1).filter(is_answered));
    let bytes = |after: usize| requests.iter().map(|index| messages[index + after].len).sum::<usize>();
    (requests.len() >= FEWEST_PAIRS && share(requests.len(), count) > 0.9 && bytes(1) > bytes(0))
        .then_some(requests)
}

/// Whether this byte of the requests varies, and the next frame has it too.
fn is_copied(messages: &[Message], requests: &[usize], [asked, answered]: [Cell; 2]) -> bool {
    let copies = requests.iter().filter_map(|&index| {
        asked.of(&messages[index]).filter(|&value| answered.of(&messages[index + 1]) == Some(value))
    });
    let values = tally(copies);
    share(values.iter().map(|(_, count)| count).sum(), requests.len()) > 0.9
        && share(values[0].1, requests.len()) < 0.8
}

/// Whether replies repeat this byte from the head of their requests, and each type goes to several values of it.
fn is_address(
    kinds: &Kinds,
    shapes: &[Shape],
    pairs: &[[&Message; 2]],
    [asked, answered]: [Cell; 2],
) -> bool {
    let is_at_head = |cell: Cell, message: &Message| {
        Cell::all(&shapes[message.shape]).take(3).any(|own| own == cell)
            && kinds.types[message.shape] != Some(cell)
    };
    let is_repeated = |[request, reply]: &&[&Message; 2]| {
        is_at_head(asked, request) && is_at_head(answered, reply) && asked.of(request) == answered.of(reply)
    };
    let values = tally(pairs.iter().map(|[request, _]| asked.of(request))).len();
    let replies = tally(pairs.iter().map(|[_, reply]| kinds.of(reply))).len();
    let combinations = tally(pairs.iter().map(|[request, reply]| (asked.of(request), kinds.of(reply)))).len();
    share(pairs.iter().filter(is_repeated).count(), pairs.len()) > 0.95
        && (2..=32.min(pairs.len() / 4)).contains(&values)
        && 2 * combinations >= 3 * replies
}
