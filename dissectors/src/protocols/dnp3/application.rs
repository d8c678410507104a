//! The application layer: the header of a message, and its blocks of objects.

use std::ops::Range;

use nom::Parser;
use nom::combinator::cond;
use nom::number::complete::{be_u16, le_u16, le_u32, u8};

use super::objects::{self, Family, Form, Kind};

type Parsed<'a, T> = nom::IResult<&'a [u8], T, ()>;

pub mod function {
    pub const CONFIRM: u8 = 0;
    pub const READ: u8 = 1;
    pub const RESPONSE: u8 = 0x81;
    pub const UNSOLICITED: u8 = 0x82;
    pub const AUTHENTICATION_RESPONSE: u8 = 0x83;
}

#[derive(Clone, Copy)]
pub struct Header {
    pub control: u8,
    pub function: u8,
    /// The internal indications of a response, with the first byte high.
    pub indications: Option<u16>,
}

impl Header {
    #[inline]
    pub fn of(message: &[u8]) -> Option<Self> {
        Self::parse(message).ok().map(|(_, header)| header)
    }

    fn parse(input: &[u8]) -> Parsed<'_, Self> {
        let (input, (control, function)) = (u8, u8).parse(input)?;
        let is_response = (function::RESPONSE..=function::AUTHENTICATION_RESPONSE).contains(&function);
        let (input, indications) = cond(is_response, be_u16).parse(input)?;
        Ok((input, Self { control, function, indications }))
    }

    pub fn len(&self) -> usize {
        if self.is_response() { 4 } else { 2 }
    }

    pub fn is_response(&self) -> bool {
        self.indications.is_some()
    }

    pub fn is_first(&self) -> bool {
        self.control & 0x80 != 0
    }

    pub fn is_last(&self) -> bool {
        self.control & 0x40 != 0
    }

    pub fn wants_confirmation(&self) -> bool {
        self.control & 0x20 != 0
    }

    pub fn is_unsolicited(&self) -> bool {
        self.control & 0x10 != 0 || self.function == function::UNSOLICITED
    }

    pub fn sequence(&self) -> u8 {
        self.control & 0x0F
    }

    pub fn is_confirmation(&self) -> bool {
        self.function == function::CONFIRM
    }

    /// Whether an outstation owes a response. Some functions exist to spare it that.
    pub fn wants_response(&self) -> bool {
        !self.is_response() && !matches!(self.function, function::CONFIRM | 6 | 8 | 10 | 12 | 33)
    }

    /// Whether objects of this group come with their values, rather than being named.
    fn carries_values(&self, group: u8) -> bool {
        match self.function {
            function::READ => group == objects::FILE,
            // Freezing, now or at a time.
            7..=12 => group == objects::TIME,
            // Unsolicited responses on and off, and assigning classes.
            20..=22 => false,
            _ => true,
        }
    }
}

/// Which objects a block is about.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extent {
    All,
    Span { first: u32, last: u32 },
    Count(u32),
}

/// What stands before each object, with its width in bytes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Prefix {
    Index(usize),
    Size(usize),
    None,
}

/// An object header and its objects. Ranges are in the message.
pub struct Block<'a> {
    pub group: u8,
    pub variation: u8,
    pub qualifier: u8,
    pub extent: Extent,
    pub kind: Kind,
    pub header: Range<usize>,
    /// The objects, or all the rest of the message if their size is unknown.
    pub data: &'a [u8],
    pub flaw: Option<Flaw>,
    form: Form,
    prefix: Prefix,
}

/// Why a block is the last that can be read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Flaw {
    Unknown,
    CutShort,
}

/// One object of a block.
pub struct Object<'a> {
    pub index: Option<u32>,
    pub form: Form,
    pub bytes: &'a [u8],
    /// The first bit of a packed object.
    pub bit: usize,
    /// In the message.
    pub span: Range<usize>,
}

fn number(width: usize, input: &[u8]) -> Parsed<'_, u32> {
    match width {
        1 => u8.map(u32::from).parse(input),
        2 => le_u16.map(u32::from).parse(input),
        _ => le_u32(input),
    }
}

/// `None` for a qualifier that the standard does not have.
fn extent(qualifier: u8, input: &[u8]) -> Parsed<'_, Option<Extent>> {
    match qualifier & 0x0F {
        code @ 0..=5 => {
            let bound = |input| number(1 << (code % 3), input);
            (bound, bound)
                .map(|(first, last)| (first <= last).then_some(Extent::Span { first, last }))
                .parse(input)
        }
        6 => Ok((input, Some(Extent::All))),
        code @ 7..=9 => {
            number(1 << (code - 7), input).map(|(rest, count)| (rest, Some(Extent::Count(count))))
        }
        11 => u8.map(|count| Some(Extent::Count(count.into()))).parse(input),
        _ => Ok((input, None)),
    }
}

impl<'a> Block<'a> {
    fn at(message: &'a [u8], start: usize, header: &Header) -> Option<Self> {
        let (rest, (group, variation, qualifier)) =
            (u8::<_, ()>, u8, u8).parse(message.get(start..)?).ok()?;
        let (data, extent) = extent(qualifier, rest).ok()?;
        let prefix = match qualifier >> 4 {
            0 => Some(Prefix::None),
            code @ 1..=3 => Some(Prefix::Index(1 << (code - 1))),
            code @ 4..=6 => Some(Prefix::Size(1 << (code - 4))),
            _ => None,
        };
        let form = match prefix {
            _ if !header.carries_values(group) || extent == Some(Extent::All) => Some(Form::Absent),
            Some(Prefix::Size(_)) => Some(Form::Opaque(0)),
            _ => Form::of(group, variation),
        };
        let mut block = Self {
            group,
            variation,
            qualifier,
            extent: extent.unwrap_or(Extent::All),
            kind: Kind::of(group),
            header: start..message.len() - data.len(),
            data,
            flaw: (extent.is_none() || prefix.is_none() || form.is_none()).then_some(Flaw::Unknown),
            form: form.unwrap_or(Form::Absent),
            prefix: prefix.unwrap_or(Prefix::None),
        };
        if block.flaw.is_none() {
            match block.data_len().and_then(|len| data.get(..len)) {
                Some(own) => block.data = own,
                None => block.flaw = Some(Flaw::CutShort),
            }
        }
        Some(block)
    }

    pub fn count(&self) -> usize {
        match self.extent {
            Extent::All => 0,
            Extent::Span { first, last } => ((last - first) as usize).saturating_add(1),
            Extent::Count(count) => count as usize,
        }
    }

    fn data_len(&self) -> Option<usize> {
        match (self.prefix, self.form.bits()) {
            (Prefix::None, Some(bits)) => Some(self.count().checked_mul(bits)?.div_ceil(8)),
            (Prefix::Index(width), Some(bits)) => self.count().checked_mul(width + bits.div_ceil(8)),
            _ => {
                let (count, end) =
                    self.objects().fold((0, self.header.end), |(n, _), it| (n + 1, it.span.end));
                (count == self.count()).then_some(end - self.header.end)
            }
        }
    }

    /// Whether the objects have values, rather than being named.
    pub fn has_values(&self) -> bool {
        self.form != Form::Absent
    }

    /// The objects that are there, or the indexes that a request lists.
    pub fn objects(&self) -> impl Iterator<Item = Object<'a>> + use<'a> {
        let &Self { data, form, prefix, extent, .. } = self;
        let is_empty = self.flaw == Some(Flaw::Unknown) || (prefix, form.bits()) == (Prefix::None, Some(0));
        let is_point = self.kind.family != Family::Other && !self.kind.is_event;
        let (start, mut bit) = (self.header.end, 0);
        (0..if is_empty { 0 } else { self.count() }).map_while(move |position| {
            let (at, mut rest) = (bit / 8, data.get(bit / 8..)?);
            let mut index = match extent {
                Extent::Span { first, .. } => Some(first + position as u32),
                // A count alone begins with point 0.
                _ => is_point.then_some(position as u32),
            };
            let bits = match prefix {
                Prefix::None => form.bits_in(rest)?,
                Prefix::Index(width) | Prefix::Size(width) => {
                    let prefixed;
                    (rest, prefixed) = number(width, rest).ok()?;
                    bit += 8 * width;
                    if prefix == Prefix::Size(width) {
                        (prefixed as usize).checked_mul(8)?
                    } else {
                        index = Some(prefixed);
                        form.bits_in(rest)?.next_multiple_of(8)
                    }
                }
            };
            let (bytes, first_bit) = (rest.get(..bits.div_ceil(8))?, bit % 8);
            bit += bits;
            Some(Object { index, form, bytes, bit: first_bit, span: start + at..start + bit.div_ceil(8) })
        })
    }
}

/// The blocks of a message, up to the first that cannot be skipped.
pub fn blocks(message: &[u8], header: Header) -> impl Iterator<Item = Block<'_>> {
    let mut next = header.len();
    std::iter::from_fn(move || {
        let block = Block::at(message, next, &header)?;
        next = block.header.end + block.data.len();
        Some(block)
    })
}
