//! The link layer of IEC 60870-5-2 in FT1.2 frames, which 101 and 103 share.

use super::asdu::little_endian;
use crate::link::ft12::{Dialect, Form, Parts};
use crate::wire::checksum::sum8;
use crate::wire::text::push_hex_preview;
use crate::{FieldDef, Fit, Frame, Note, Pairing, Place, Role, Stamp, Tree, Turn, code};

/// The functions, with the bit that marks the side that asks.
mod function {
    pub const NACK: u8 = 0x01;
    pub const DATA: u8 = 0x08;
    pub const NO_DATA: u8 = 0x09;
    pub const STATUS: u8 = 0x0B;
    pub const NOT_WORKING: u8 = 0x0E;
    pub const NOT_IMPLEMENTED: u8 = 0x0F;
    pub const SEND: u8 = 0x43;
    pub const SEND_WITHOUT_REPLY: u8 = 0x44;
    pub const RESET_COUNT: u8 = 0x47;
    pub const REQUEST_STATUS: u8 = 0x49;
}

/// Wireshark decodes these frames once it is told to do so on this TCP port.
pub const DECODE_AS_PORT: u16 = 4001;

const PRIMARY: u8 = 0x40;
/// In balanced transmission, set by the controlling station.
const DIRECTION: u8 = 0x80;

pub const fn dialect(short: std::ops::RangeInclusive<usize>) -> Dialect {
    let role = |body: &[u8]| match body.first() {
        Some(control) if control & PRIMARY != 0 => Role::Request,
        Some(_) => Role::Response,
        None => Role::Other,
    };
    Dialect { short, long: 3..=255, role }
}

/// The fields of the link layer: control, function, frame count bit, class 1 data, address and the sums.
pub type LinkFields = &'static [&'static FieldDef];

/// A frame with a control byte.
#[derive(Clone, Copy)]
pub struct Link<'a> {
    pub parts: Parts<'a>,
    pub control: u8,
    address: &'a [u8],
    /// The ASDU of a long frame.
    pub data: &'a [u8],
}

impl<'a> Link<'a> {
    /// The address of a long frame has `width` bytes. A short one shows its own.
    pub fn of(parts: Parts<'a>, width: u8) -> Option<Self> {
        let (&control, rest) = parts.body.split_first()?;
        let width = if parts.form == Form::Short { rest.len().min(2) } else { width.into() };
        let (address, data) = rest.split_at_checked(width)?;
        Some(Self { parts, control, address, data })
    }

    pub fn function(&self) -> u8 {
        self.control & 0x4F
    }

    pub fn address(&self) -> Option<u16> {
        (!self.address.is_empty()).then(|| little_endian(self.address) as u16)
    }

    fn is_broadcast(&self) -> bool {
        !self.address.is_empty() && self.address.iter().all(|&byte| byte == 0xFF)
    }

    pub fn data_at(&self) -> usize {
        self.parts.body_at + 1 + self.address.len()
    }

    fn name(&self) -> Option<&'static str> {
        use function::*;
        Some(match self.function() {
            0x00 => "Acknowledge",
            NACK => "Link busy",
            DATA => "Data",
            NO_DATA => "No data",
            STATUS => "Link status",
            NOT_WORKING => "Link service not working",
            NOT_IMPLEMENTED => "Link service not implemented",
            0x40 => "Reset link",
            0x41 => "Reset process",
            0x42 => "Test link",
            SEND => "Send",
            SEND_WITHOUT_REPLY => "Send without reply",
            RESET_COUNT => "Reset frame count",
            0x48 => "Request access demand",
            REQUEST_STATUS => "Request link status",
            0x4A => "Request class 1 data",
            0x4B => "Request class 2 data",
            _ => return None,
        })
    }

    /// Whether the function is defined, and is one for a frame of this form.
    pub fn is_defined(&self) -> bool {
        use function::*;
        self.name().is_some()
            && (self.parts.form == Form::Long) == matches!(self.function(), DATA | SEND | SEND_WITHOUT_REPLY)
    }

    /// What a short frame says for 101 and for 103. M-Bus has the same resets and polls.
    pub fn short_fits(&self) -> [Fit; 2] {
        use function::*;
        let is_103 = self.address.len() == 1 && self.control & DIRECTION == 0;
        let [as_101, as_103] = match self.function() {
            _ if !self.is_defined() => [Fit::No; 2],
            RESET_COUNT => [Fit::No, Fit::Likely],
            // 101 is by far the commoner, and the first ASDU will tell.
            REQUEST_STATUS | STATUS | NO_DATA => [Fit::Likely, Fit::Possible],
            0x42 if self.address.len() < 2 => [Fit::Likely, Fit::No],
            _ => [Fit::Possible; 2],
        };
        [as_101, if is_103 { as_103 } else { Fit::No }]
    }

    fn has_class_1_data(&self) -> bool {
        self.control & (PRIMARY | 0x20) == 0x20
    }
}

/// Appends the summary of a frame. `asdu` appends that of its ASDU, if it can.
pub fn summary(
    parts: Parts,
    width: u8,
    out: &mut String,
    asdu: impl FnOnce(&Link, &mut String) -> Option<()>,
) {
    let Some(link) = Link::of(parts, width) else {
        return out.push_str(if parts.form == Form::Acknowledge {
            "Short acknowledge"
        } else {
            "Part of a frame"
        });
    };
    if link.data.is_empty() || asdu(&link, out).is_none() {
        out.push_str(link.name().unwrap_or("Unknown link function"));
        out.push_str(if link.data.is_empty() { "" } else { ": " });
        push_hex_preview(out, link.data);
    }
    out.push_str(if link.has_class_1_data() { "; class 1 data waits" } else { "" });
}

/// Adds the fields of a frame. `asdu` adds those of its ASDU.
pub fn fields(
    parts: Parts,
    width: u8,
    defs: LinkFields,
    tree: &mut Tree,
    asdu: impl FnOnce(&Link, &mut Tree),
) {
    let (Some(link), &[control, function, count, class_1, address, sum, computed, ..]) =
        (Link::of(parts, width), defs)
    else {
        return;
    };
    let span = parts.span(0..1);
    tree.add(control, span.clone(), link.control).nest(|tree| {
        tree.add(function, span.clone(), link.control & 0x0F).label(link.name().unwrap_or("unknown"));
        match link.control & (PRIMARY | 0x10) {
            PRIMARY => {}
            0x50 => drop(tree.add(count, span, link.control >> 5 & 1)),
            _ => drop(tree.add(class_1, span, link.has_class_1_data())),
        }
    });
    if let Some(value) = link.address() {
        tree.add(address, parts.span(1..1 + link.address.len()), value);
    }
    asdu(&link, tree);
    parts.add_check([sum, computed], tree);
}

pub fn notes(frame: &Frame, out: &mut Vec<Note>) {
    use function::*;
    let parts = Parts::of(frame);
    out.extend(parts.damage(frame.status, "Checksum"));
    let Some(link) = Link::of(parts, 0).filter(|_| frame.is_ok()) else { return };
    if matches!(link.function(), NACK | NOT_WORKING | NOT_IMPLEMENTED) {
        out.extend(link.name().map(|name| Note::warning(code::EXCEPTION, name)));
    }
    if link.control & (PRIMARY | 0x10) == 0x10 {
        out.push(Note::info("flow-control", "the station has no room for more data"));
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct Asked {
    /// A retry leaves the frame count bit as it was.
    control: u8,
    sum: u8,
    /// The other side was waiting for a reply too, and is the one that counts as polling.
    is_crossing: bool,
}

/// Pairs frames. In balanced transmission both sides ask, each with its own direction bit.
#[derive(Default)]
pub struct Exchange([Pairing<Asked>; 2]);

impl Exchange {
    pub fn is_waiting(&self) -> bool {
        self.0.iter().any(|side| side.awaited().is_some())
    }

    pub fn interrupt(&mut self) {
        self.0.iter_mut().for_each(Pairing::interrupt);
    }

    /// `link` is `None` for a short acknowledge, or for what is left of a frame.
    pub fn track(&mut self, frame: &Frame, link: Option<Link>, stamp: Stamp) -> Place {
        let link = link.filter(|_| frame.is_ok());
        match (frame.role, link) {
            (Role::Request, Some(link)) => self.ask(&link, stamp),
            (Role::Response, _) => self.answer(link, frame.is_ok()),
            _ => {
                self.0.iter_mut().for_each(Pairing::move_on);
                self.interrupt();
                Place::default()
            }
        }
    }

    fn ask(&mut self, link: &Link, stamp: Stamp) -> Place {
        let (side, station) =
            (usize::from(link.control >> 7), link.address().filter(|_| !link.is_broadcast()));
        if link.is_broadcast() || link.function() == function::SEND_WITHOUT_REPLY {
            self.0[side].move_on();
            return self.0[1 - side].beside(station);
        }
        let is_crossing = self.0[1 - side].awaited().is_some_and(|other| !other.request.is_crossing);
        let place = self.0[side].ask(
            Asked { control: link.control, sum: sum8(link.data), is_crossing },
            station,
            stamp,
        );
        if is_crossing { Place::new(Turn::Sequel, station) } else { place }
    }

    fn answer(&mut self, link: Option<Link>, is_good: bool) -> Place {
        let waiting = |side: &usize| self.0[*side].awaited().map(|pending| pending.stamp.number);
        let side = match link {
            Some(link) if link.control & DIRECTION == 0 && waiting(&1).is_some() => 1,
            Some(_) => 0,
            None => (0..2).min_by_key(|side| waiting(side).unwrap_or(u64::MAX)).unwrap_or(0),
        };
        let station = link.and_then(|link| link.address());
        let (place, asked) = match link {
            // A balanced link has two ends only, and they do not always give the same address.
            Some(link) => self.0[side].answer(station, |pending| {
                pending.station == station || (link.control | pending.request.control) & DIRECTION != 0
            }),
            None if is_good || waiting(&side).is_some() => self.0[side].answer_damaged(),
            None => return Place::default(),
        };
        if asked.is_some_and(|asked| asked.is_crossing) {
            Place { turn: Turn::Sequel, ..place }
        } else {
            place
        }
    }
}
