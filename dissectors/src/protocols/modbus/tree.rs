//! The fields of a Modbus message.

use super::data::{bits, objects, text_in};
use super::request::Asked;
use super::{EXCEPTION_BIT, Message, field, names};
use crate::wire::cursor::{Cursor, word, words};
use crate::wire::text::escaped;
use crate::{Space, Tree, Value};

pub fn add(message: &Message, tree: &mut Tree) {
    let mut cursor = Cursor::new(&message.bytes, message.layout, tree);
    add_known(message, &mut cursor);
    cursor.remainder(&field::DATA);
}

fn add_known(message: &Message, cursor: &mut Cursor) -> Option<()> {
    if cursor.u8(&field::UNIT)? == 0 && message.is_request() {
        cursor.tree.label("broadcast");
    }
    let (code, span) = cursor.take(1)?;
    let function = code[0] & !EXCEPTION_BIT;
    let name = names::function(function).unwrap_or(names::unknown_function(function));
    cursor.tree.add(&field::FUNCTION, span, function).label(name);
    let space = names::space(function).unwrap_or(Space::HoldingRegisters);
    let mut pdu = Pdu { cursor, space };
    if code[0] != function {
        pdu.remembered(message.asked);
        return pdu.cursor.named(&field::EXCEPTION, names::exception).map(drop);
    }
    if message.is_request() { pdu.request(function) } else { pdu.response(function, message.asked) }
}

/// The sub-function and data of function 8. The Senva manual spends only one byte on sub-function 3.
pub fn split_diagnostic(data: &[u8]) -> Option<(u16, &[u8])> {
    match data {
        [3, _, 0] => Some((3, &data[1..])),
        _ => Some((word(data, 0)?, &data[2..])),
    }
}

struct Pdu<'c, 'a, 't> {
    cursor: &'c mut Cursor<'a, 't>,
    space: Space,
}

impl Pdu<'_, '_, '_> {
    fn request(&mut self, function: u8) -> Option<()> {
        match function {
            1..=4 => self.range().map(drop),
            15 | 16 => {
                let asked = self.range()?;
                self.cursor.u8(&field::BYTE_COUNT)?;
                self.values(Some(asked))
            }
            20 => self.file_records(FileParts::Reference),
            23 => {
                self.range()?;
                let address = self.cursor.u16(&field::WRITE_ADDRESS)?;
                let count = self.cursor.u16(&field::WRITE_COUNT);
                self.cursor.u8(&field::BYTE_COUNT)?;
                self.values(Some(Asked { address, count }))
            }
            24 => self.address().map(drop),
            43 => {
                self.identification_header()?;
                self.cursor.named(&field::OBJECT, names::object).map(drop)
            }
            _ => self.either(function),
        }
    }

    fn response(&mut self, function: u8, asked: Option<Asked>) -> Option<()> {
        match function {
            1..=4 | 23 => {
                self.remembered(asked);
                let bytes = self.cursor.u8(&field::BYTE_COUNT)?;
                if asked.is_none() && function > 2 {
                    self.cursor.tree.add(&field::COUNT, 0..0, bytes / 2);
                }
                self.values(asked)
            }
            7 => self.cursor.u8(&field::STATUS).map(drop),
            11 => self.event_counter(),
            12 => self.event_log(),
            15 | 16 => self.range().map(drop),
            17 => self.server_id(),
            20 => self.file_records(FileParts::Data),
            24 => {
                self.remembered(asked);
                self.cursor.u16(&field::BYTE_COUNT)?;
                self.cursor.u16(&field::COUNT)?;
                self.values(None)
            }
            43 => self.identification(),
            _ => self.either(function),
        }
    }

    fn either(&mut self, function: u8) -> Option<()> {
        match function {
            5 | 6 => {
                let address = self.address()?;
                self.values(Some(Asked { address, count: Some(1) }))
            }
            8 => self.diagnostic(),
            21 => self.file_records(FileParts::Both),
            22 => {
                self.address()?;
                self.cursor.u16(&field::AND_MASK)?;
                self.cursor.u16(&field::OR_MASK).map(drop)
            }
            _ => None,
        }
    }

    fn address(&mut self) -> Option<u16> {
        let span = self.cursor.layout().span(0..2);
        let address = self.cursor.u16(&field::ADDRESS)?;
        self.cursor.tree.add(&field::REFERENCE, span, names::reference(self.space, address.into()));
        Some(address)
    }

    fn range(&mut self) -> Option<Asked> {
        Some(Asked { address: self.address()?, count: Some(self.cursor.u16(&field::COUNT)?) })
    }

    fn remembered(&mut self, asked: Option<Asked>) {
        let Some(Asked { address, count }) = asked else { return };
        let tree = &mut *self.cursor.tree;
        tree.add(&field::ADDRESS, 0..0, address).label("from the request");
        tree.add(&field::REFERENCE, 0..0, names::reference(self.space, address.into()));
        if let Some(count) = count {
            tree.add(&field::COUNT, 0..0, count);
        }
    }

    /// The rest of the message as bits or registers.
    fn values(&mut self, asked: Option<Asked>) -> Option<()> {
        let (space, layout) = (self.space, self.cursor.layout());
        let is_bits = matches!(space, Space::Coils | Space::DiscreteInputs);
        let len = self.cursor.rest().len();
        let (bytes, span) = self.cursor.take(if is_bits { len } else { len & !1 })?;
        let name = |i: usize| match asked.map(|asked| u32::from(asked.address) + i as u32) {
            Some(address) => format!("{address} ({:05})", names::reference(space, address)),
            None => format!("+{i}"),
        };
        let count = asked.and_then(|asked| asked.count);
        let tree = &mut *self.cursor.tree;
        match is_bits {
            true => tree.add(&field::BITS, span, bits(bytes, count).map(i64::from).collect::<Vec<_>>()),
            false => tree.add(&field::REGISTERS, span, words(bytes).map(i64::from).collect::<Vec<_>>()),
        };
        if !tree.is_detailed() {
            return Some(());
        }
        tree.nest(|tree| {
            if is_bits {
                for (i, bit) in bits(bytes, count).enumerate() {
                    tree.line(layout.span(i / 8..i / 8 + 1), format_args!("{}: {bit}", name(i)));
                }
                return;
            }
            for (i, value) in words(bytes).enumerate() {
                let signed =
                    if value > 0x7FFF { format!(", signed {}", value.cast_signed()) } else { String::new() };
                tree.line(
                    layout.span(2 * i..2 * i + 2),
                    format_args!("{}: {value} (0x{value:04X}{signed})", name(i)),
                );
                if let Some(next) = word(bytes, 2 * i + 2).filter(|&next| i % 2 == 0 && value | next != 0) {
                    tree.nest(|tree| add_pair_readings(tree, layout.span(2 * i..2 * i + 4), value, next));
                }
            }
        });
        Some(())
    }

    fn diagnostic(&mut self) -> Option<()> {
        let (subfunction, value) = split_diagnostic(self.cursor.rest())?;
        let (_, span) = self.cursor.take(self.cursor.rest().len() - value.len())?;
        self.cursor.tree.add(&field::SUBFUNCTION, span, subfunction).label(names::subfunction(subfunction));
        if subfunction != 0 && value.len() == 2 {
            self.cursor.u16(&field::DIAGNOSTIC)?;
        }
        Some(())
    }

    fn event_counter(&mut self) -> Option<()> {
        let status = self.cursor.u16(&field::STATUS)?;
        self.cursor.tree.label(if status == 0 { "ready" } else { "busy" });
        self.cursor.u16(&field::EVENT_COUNT).map(drop)
    }

    fn event_log(&mut self) -> Option<()> {
        self.cursor.u8(&field::BYTE_COUNT)?;
        self.event_counter()?;
        self.cursor.u16(&field::MESSAGE_COUNT)?;
        let layout = self.cursor.layout();
        for (i, &event) in self.cursor.rest().iter().enumerate() {
            self.cursor
                .tree
                .line(layout.span(i..i + 1), format_args!("Event 0x{event:02X}: {}", names::event(event)));
        }
        Some(())
    }

    fn server_id(&mut self) -> Option<()> {
        self.cursor.u8(&field::BYTE_COUNT)?;
        let (rest, layout) = (self.cursor.rest(), self.cursor.layout());
        // The length of the id is up to the device; one byte is usual.
        if matches!(rest, [_, 0 | 0xFF, ..]) {
            self.cursor.u8(&field::SERVER_ID)?;
            let (running, span) = self.cursor.take(1)?;
            self.cursor.tree.add(&field::RUNNING, span, running[0] != 0);
        }
        self.cursor.tree.add(&field::TEXT, layout.span(0..rest.len()), escaped(text_in(rest)?));
        Some(())
    }

    /// The sub-requests of functions 20 and 21. The named fields list all of them.
    fn file_records(&mut self, parts: FileParts) -> Option<()> {
        self.cursor.u8(&field::BYTE_COUNT)?;
        let whole = self.cursor.layout().span(0..self.cursor.rest().len());
        let (mut files, mut records, mut registers) = (Vec::new(), Vec::new(), Vec::new());
        while let Some((header, span)) = self.cursor.take(if parts == FileParts::Data { 2 } else { 7 }) {
            let mut len = usize::from(header[0]).saturating_sub(1);
            if let (Some(file), Some(record), Some(count)) =
                (word(header, 1), word(header, 3), word(header, 5))
            {
                self.cursor.tree.line(span, format_args!("File {file}, record {record}, length {count}"));
                files.push(i64::from(file));
                records.push(i64::from(record));
                len = if parts == FileParts::Both { 2 * usize::from(count) } else { 0 };
            }
            let Some((data, _)) = self.cursor.take(len) else { break };
            registers.extend(words(data).map(i64::from));
        }
        for (def, list) in [(&field::FILE, files), (&field::RECORD, records), (&field::REGISTERS, registers)]
        {
            if !list.is_empty() {
                self.cursor.tree.add(def, whole.clone(), list);
            }
        }
        Some(())
    }

    fn identification_header(&mut self) -> Option<()> {
        let name = |mei| match mei {
            13 => "CANopen",
            14 => "device identification",
            _ => "reserved",
        };
        self.cursor.named(&field::MEI, name).filter(|&mei| mei == 14)?;
        self.cursor.named(&field::ID_CODE, names::identification_level).map(drop)
    }

    fn identification(&mut self) -> Option<()> {
        self.identification_header()?;
        self.cursor.u8(&field::CONFORMITY)?;
        self.cursor.u8(&field::MORE)?;
        self.cursor.u8(&field::OBJECT)?;
        self.cursor.u8(&field::OBJECT_COUNT)?;
        let layout = self.cursor.layout();
        let (list, _) = self.cursor.take(self.cursor.rest().len())?;
        for (id, text, at) in objects(list) {
            let (span, text) = (layout.span(at..at + 2 + text.len()), escaped(text));
            match [&field::VENDOR, &field::PRODUCT, &field::REVISION].get(usize::from(id)) {
                Some(def) => drop(self.cursor.tree.add(def, span, text)),
                None => {
                    self.cursor.tree.line(span, format_args!("Object {id} ({}): {text}", names::object(id)))
                }
            }
        }
        Some(())
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum FileParts {
    Reference,
    Data,
    Both,
}

/// What two registers would mean as one value, for a device without a profile.
fn add_pair_readings(tree: &mut Tree, span: std::ops::Range<usize>, first: u16, second: u16) {
    for (order, high, low) in [("high word first", first, second), ("low word first", second, first)] {
        let bits = u32::from(high) << 16 | u32::from(low);
        let float = Value::from(f32::from_bits(bits));
        tree.line(span.clone(), format_args!("pair, {order}: integer {}, float {float}", bits.cast_signed()));
    }
}
