//! Walks through the blocks of a capture file, and past whatever is damaged between them.

use std::io::BufRead;

use anyhow::{Result, bail};

use super::classic::Pcap;
use super::container::{Container, Found, Packet, Rest};
use super::input::Input;
use super::pcapng::PcapNg;
use crate::source::Context;
use crate::stream::Notice;

/// Further damaged places in a file are only counted.
const MOST_WARNINGS: u64 = 10;

pub trait Visitor {
    fn packet(&mut self, packet: &Packet) -> Result<()>;

    /// Packets may have been lost here.
    fn damage(&mut self) -> Result<()>;

    fn notice(&mut self, notice: Notice) -> Result<()>;

    /// A pipe is about to be read, which may block.
    fn await_input(&mut self) -> Result<()>;
}

pub fn is_capture(start: &[u8]) -> bool {
    Pcap::new(start).is_some() || PcapNg::new(start).is_some()
}

pub fn read(source: &mut dyn BufRead, context: &Context, visitor: &mut impl Visitor) -> Result<()> {
    let mut input = Input::new(source);
    input.read_more()?;
    let start = input.at_hand();
    match (Pcap::new(start), PcapNg::new(start)) {
        (Some(pcap), _) => Walk { input, context, visitor, damaged: 0 }.run(pcap),
        (_, Some(pcapng)) => Walk { input, context, visitor, damaged: 0 }.run(pcapng),
        _ => {
            bail!("it is neither pcap nor pcapng; leave out --input, or convert it with Wireshark's editcap")
        }
    }
}

struct Walk<'a, 'i, V> {
    input: Input<'i>,
    context: &'a Context<'a>,
    visitor: &'a mut V,
    damaged: u64,
}

impl<V: Visitor> Walk<'_, '_, V> {
    fn run(mut self, mut container: impl Container) -> Result<()> {
        let name = self.context.name;
        loop {
            let offset = self.input.offset;
            let Some(len) = self.find(|bytes, rest| container.next_block(bytes, rest))? else {
                if self.input.at_hand().is_empty() {
                    break;
                }
                self.skip_damage(&container)?;
                continue;
            };
            match container.open(&self.input.at_hand()[..len]) {
                Ok(Some(packet)) => self.visitor.packet(&packet)?,
                Ok(None) => {}
                Err(_) => self.warn(format!("{name} has a damaged block at offset {offset}; skipped it"))?,
            }
            self.input.skip(len);
        }
        match self.damaged {
            ..=MOST_WARNINGS => Ok(()),
            places => {
                self.visitor.notice(Notice::warning(format!("{name} is damaged in {places} places in all")))
            }
        }
    }

    /// The length of the block that `look` finds at the start of the input, given all that it needs.
    #[inline]
    fn find(&mut self, look: impl Fn(&[u8], Rest) -> Found) -> Result<Option<usize>> {
        loop {
            let rest = match (self.input.is_ended(), self.context.may_pause) {
                (true, _) => Rest::None,
                (false, true) => Rest::Piped,
                (false, false) => Rest::Stored,
            };
            match (look(self.input.at_hand(), rest), rest) {
                (Found::Block(len), _) => return Ok(Some(len)),
                (Found::Nothing, _) | (Found::NeedMore, Rest::None) => return Ok(None),
                (Found::NeedMore, Rest::Piped) => self.visitor.await_input()?,
                (Found::NeedMore, Rest::Stored) => {}
            }
            self.input.read_more()?;
        }
    }

    fn skip_damage(&mut self, container: &impl Container) -> Result<()> {
        let (name, offset) = (self.context.name, self.input.offset);
        while !self.input.at_hand().is_empty() {
            self.input.skip(1);
            if self.find(|bytes, rest| container.sure_block(bytes, rest))?.is_some() {
                let skipped = self.input.offset - offset;
                return self.warn(format!("{name} is damaged at offset {offset}; skipped {skipped} bytes"));
            }
        }
        let skipped = self.input.offset - offset;
        self.visitor.notice(Notice::warning(format!(
            "{name} is cut or damaged at offset {offset}; its last {skipped} bytes hold no whole packet"
        )))
    }

    fn warn(&mut self, text: String) -> Result<()> {
        self.damaged += 1;
        if self.damaged <= MOST_WARNINGS {
            self.visitor.notice(Notice::warning(text))?;
        }
        self.visitor.damage()
    }
}
