//! Decodes the serial messages inside a gateway's cyclic data with the known protocols.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::ops::Range;

use super::field;
use crate::device::draft::{Draft, Sighting, list};
use crate::device::{choices::Choices, selector::Selector, tables::Tables};
use crate::wire::checksum::MODBUS;
use crate::{
    Annotation, Bits, Candidate, Conversation, Detail, Detection, Frame, Layout, Medium, Offers, Protocol,
    Role, Stamp, Tree, Window,
};

/// A message has its own start and end, so less will do than on an open line.
const ENOUGH: Bits = 12;
/// For a frame that does not fill its message.
const ENOUGH_FOR_A_PART: Bits = 20;
/// A CRC that was added here proves nothing, and Modbus counts 16 bits for it.
const ENOUGH_WITH_OWN_CRC: Bits = 18;
const ENOUGH_FOR_DAMAGE: Bits = 6;

/// One serial message.
pub struct Payload<'a> {
    /// With the zeros that follow, where the length is not known: some may belong to the message.
    pub bytes: &'a [u8],
    /// The least length.
    pub len: usize,
    pub layout: Layout,
    pub role: Role,
}

struct Speaker {
    protocol: &'static dyn Protocol,
    conversation: Box<dyn Conversation>,
}

/// A frame of the outputs that its conversation has not heard yet.
struct Held {
    speaker: usize,
    bytes: Vec<u8>,
    candidate: Candidate,
    stamp: Stamp,
}

pub struct Tunnel {
    speakers: Vec<Speaker>,
    /// The speaker of the last frame.
    usual: Option<usize>,
    /// The inputs of the same cycle were made before these were sent, and must not pair with them.
    held: Vec<Held>,
    lacks_crc: bool,
    choices: Choices,
    stations: BTreeMap<u16, Vec<Tables>>,
}

fn window(bytes: &[u8], role: Role) -> Window<'_> {
    let mut window = Window::new(bytes);
    window.sender = Some(role);
    window
}

impl Tunnel {
    pub fn new(choices: Choices, lacks_crc: bool) -> Self {
        let is_serial = |protocol: &&dyn Protocol| {
            matches!(protocol.info().detection, Detection::Anywhere | Detection::On(Medium::Serial))
        };
        let speaker =
            |protocol: &'static dyn Protocol| Speaker { protocol, conversation: protocol.conversation() };
        let speakers = choices.protocols.iter().filter(is_serial).map(speaker).collect();
        Self { speakers, usual: None, held: Vec::new(), lacks_crc, choices, stations: BTreeMap::new() }
    }

    /// Lets the conversations hear the last outputs, so that later inputs can answer them.
    pub fn release(&mut self) {
        for Held { speaker, bytes, candidate, stamp } in self.held.drain(..) {
            let frame = Frame::new(&bytes, candidate.status, candidate.role);
            self.speakers[speaker].conversation.track(&frame, &window(&bytes, Role::Request), stamp);
        }
    }

    /// Decodes a new message into `text` and `draft`. Returns false if no protocol knows it.
    pub fn carry(&mut self, payload: &Payload, stamp: Stamp, text: &mut String, draft: &mut Draft) -> bool {
        let restored = if self.lacks_crc { self.restore_crc(payload) } else { None };
        let bytes = restored.as_deref().unwrap_or(payload.bytes);
        let mut at = 0;
        while at < payload.len {
            let window = window(&bytes[at..], payload.role);
            let Some((speaker, candidate)) = self.find(&window, payload.len - at) else { break };
            text.push_str(if at == 0 { "" } else { "; " });
            let mut inner = self.decode(speaker, candidate, &window, stamp, text);
            // A restored CRC has no place in the outer frame.
            let place = |span: &mut Range<usize>| {
                let within = |offset: usize| (at + offset).min(payload.bytes.len());
                *span = payload.layout.span(within(span.start)..within(span.end));
            };
            inner.fields.iter_mut().for_each(|field| place(&mut field.span));
            inner.readings.iter_mut().for_each(|reading| place(&mut reading.span));
            draft.tree.add(&field::PROTOCOL, 0..0, self.speakers[speaker].protocol.info().id);
            draft.tree.nest(|tree| tree.graft(&inner.fields, 0));
            draft.annotation.readings.append(&mut inner.readings);
            draft.annotation.notes.append(&mut inner.notes);
            draft.annotation.request = draft.annotation.request.or(inner.request);
            at += candidate.len;
        }
        if at == 0 && payload.len > 0 {
            self.speakers.iter_mut().for_each(|speaker| speaker.conversation.interrupted());
        }
        at > 0
    }

    /// The message as it was on the serial line, if it makes a frame with a CRC added.
    fn restore_crc(&self, payload: &Payload) -> Option<Vec<u8>> {
        let restored = (payload.len..=payload.bytes.len()).filter_map(|len| {
            let message = &payload.bytes[..len];
            let frame = [message, &MODBUS.checksum(message).to_le_bytes()].concat();
            let fits = |offer: &Candidate| offer.len == frame.len() && offer.evidence >= ENOUGH_WITH_OWN_CRC;
            let (_, offer) = self.best_offer(&window(&frame, payload.role), fits)?;
            Some((offer.evidence, frame))
        });
        restored.rev().max_by_key(|(evidence, _)| *evidence).map(|(_, frame)| frame)
    }

    fn best_offer(&self, window: &Window, fits: impl Fn(&Candidate) -> bool) -> Option<(usize, Candidate)> {
        let mut offers = Offers::default();
        let best_of_each = self.speakers.iter().enumerate().filter_map(|(index, speaker)| {
            offers.clear();
            speaker.conversation.probe(window, &mut offers);
            Some((
                index,
                *offers.complete().iter().filter(|offer| fits(offer)).max_by_key(|offer| offer.evidence)?,
            ))
        });
        best_of_each.max_by_key(|&(index, offer)| (offer.evidence, Some(index) == self.usual))
    }

    /// The frame at the start of the window, of which `left` bytes are certainly no padding.
    fn find(&self, window: &Window, left: usize) -> Option<(usize, Candidate)> {
        let is_inside = |offer: &Candidate| (1..=window.bytes.len()).contains(&offer.len);
        let needed = |offer: &Candidate| if offer.len >= left { ENOUGH } else { ENOUGH_FOR_A_PART };
        self.best_offer(window, |offer| is_inside(offer) && offer.evidence >= needed(offer)).or_else(|| {
            let usual = self.usual?;
            let damaged = self.speakers[usual].conversation.salvage(window)?;
            (is_inside(&damaged) && damaged.evidence >= ENOUGH_FOR_DAMAGE).then_some((usual, damaged))
        })
    }

    fn annotate(&mut self, sighting: &Sighting) -> Option<Annotation> {
        let unit = sighting.unit.filter(|_| sighting.frame.turn != crate::Turn::Echo)?;
        let chosen = || self.choices.profiles_for(Selector { host: None, unit: Some(unit) }, None);
        let mut draft = Draft::default();
        for tables in
            self.stations.entry(unit).or_insert_with(|| chosen().into_iter().map(Tables::new).collect())
        {
            tables.begin(sighting);
            sighting.protocol.data(sighting.frame, &mut |data| tables.see(&data, &mut draft));
        }
        draft.finish()
    }

    /// All that the inner protocol and its device say of a frame, with spans in that frame.
    fn decode(
        &mut self,
        speaker: usize,
        candidate: Candidate,
        window: &Window,
        stamp: Stamp,
        text: &mut String,
    ) -> Annotation {
        self.usual = Some(speaker);
        let Speaker { protocol, ref mut conversation } = self.speakers[speaker];
        let frame = Frame::new(&window.bytes[..candidate.len], candidate.status, candidate.role);
        let place = if window.sender == Some(Role::Request) {
            self.held.push(Held { speaker, bytes: frame.bytes.to_vec(), candidate, stamp });
            protocol.conversation().track(&frame, window, stamp)
        } else {
            conversation.track(&frame, window, stamp)
        };
        let frame = frame.placed(&place);
        let sighting = Sighting { protocol, frame: &frame, host: None, unit: place.station, stamp };
        let mut inner = self.annotate(&sighting).unwrap_or_default();

        text.push_str(protocol.info().title);
        if let Some(station) = place.station {
            let _ = write!(text, " {station}");
        }
        text.push_str(", ");
        protocol.summary(&frame, text);
        let named = inner.summary.take().unwrap_or_else(|| list(&inner.readings));
        text.extend([if named.is_empty() { "" } else { " | " }, &named]);

        let mut tree = Tree::new(Detail::Full);
        protocol.fields(&frame, &mut tree);
        inner.fields = tree.fields().to_vec();
        protocol.notes(&frame, &mut inner.notes);
        protocol.readings(&frame, &mut inner.readings);
        if inner.readings.is_empty() {
            protocol.data(&frame, &mut |data| data.raw_readings(&mut inner.readings));
        }
        inner.request = place.request;
        inner
    }
}
