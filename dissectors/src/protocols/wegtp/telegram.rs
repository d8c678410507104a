//! The layout of WEGTP telegrams.

use crate::Memo;
use crate::wire::cursor::{word, words};

pub const STX: u8 = 0x02;
pub const ETX: u8 = 0x03;
pub const ACK: u8 = 0x06;
pub const NAK: u8 = 0x15;
/// STX, address, command and count.
pub const HEADER: usize = 4;
pub const MOST_PARAMETERS: usize = 6;
pub const BROADCAST: u8 = 31;

/// The address that a character from `@` to `_` stands for.
pub fn address(character: u8) -> Option<u8> {
    character.checked_sub(b'@').filter(|&address| address <= BROADCAST)
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Command {
    Read = 0x3C,
    Write = 0x3D,
    /// A write that also goes to the EEPROM.
    Save = 0x3E,
}

impl Command {
    fn of(code: u8) -> Option<Self> {
        [Self::Read, Self::Write, Self::Save].into_iter().find(|&command| command as u8 == code)
    }

    pub fn name(self) -> &'static str {
        if self == Self::Read { "read" } else { "write" }
    }

    pub fn title(self) -> &'static str {
        match self {
            Self::Read => "Read",
            Self::Write => "Write",
            Self::Save => "Write to EEPROM",
        }
    }

    pub fn item_len(self) -> usize {
        if self == Self::Read { 2 } else { 4 }
    }
}

/// A view of a request, which may be damaged or unfinished.
#[derive(Clone, Copy)]
pub struct Request<'a>(pub &'a [u8]);

impl Request<'_> {
    pub fn address(self) -> Option<u8> {
        address(*self.0.get(1)?)
    }

    pub fn command(self) -> Option<Command> {
        Command::of(*self.0.get(2)?)
    }

    pub fn count(self) -> Option<usize> {
        Some(usize::from(*self.0.get(3)?)).filter(|count| (1..=MOST_PARAMETERS).contains(count))
    }

    /// How many bytes of the header are what they should be.
    pub fn sound_header_bytes(self) -> usize {
        let sound = [
            self.0.first() == Some(&STX),
            self.address().is_some(),
            self.command().is_some(),
            self.count().is_some(),
        ];
        sound.into_iter().filter(|&is_sound| is_sound).count()
    }

    /// The length that the header claims.
    pub fn claimed_len(self) -> Option<usize> {
        Some(HEADER + self.count()? * self.command()?.item_len() + 2)
    }

    /// Each parameter, with the value to write.
    pub fn items(self) -> impl Iterator<Item = (u16, Option<u16>)> {
        let (len, count) =
            self.command().map_or((2, 0), |command| (command.item_len(), self.count().unwrap_or(0)));
        let items = self.0.get(HEADER..).unwrap_or_default().chunks_exact(len).take(count);
        items.filter_map(|item| Some((word(item, 0)?, word(item, 2))))
    }
}

/// What a request asked, which its reply does not repeat.
#[derive(Clone, Copy)]
pub struct Asked {
    pub command: Command,
    parameters: [u16; MOST_PARAMETERS],
    count: usize,
    /// Taken from an earlier request, because this one was damaged.
    pub is_recovered: bool,
}

impl Asked {
    pub fn of(request: Request) -> Option<Self> {
        let mut parameters = [0; MOST_PARAMETERS];
        parameters.iter_mut().zip(request.items()).for_each(|(slot, (parameter, _))| *slot = parameter);
        Some(Self { command: request.command()?, parameters, count: request.count()?, is_recovered: false })
    }

    pub fn recovered(self) -> Self {
        Self { is_recovered: true, ..self }
    }

    pub fn parameters(&self) -> &[u16] {
        &self.parameters[..self.count]
    }

    /// The length of the reply if the drive does not refuse.
    pub fn reply_len(&self) -> usize {
        2 + if self.command == Command::Read { 2 * self.count } else { 0 }
    }

    pub fn to_memo(self) -> Memo {
        let mut memo = Memo::default();
        memo[..3].copy_from_slice(&[self.command as u8, self.count as u8, self.is_recovered.into()]);
        memo[4..]
            .as_chunks_mut()
            .0
            .iter_mut()
            .zip(self.parameters)
            .for_each(|(slot, number)| *slot = number.to_be_bytes());
        memo
    }

    pub fn from_memo(memo: &Memo) -> Option<Self> {
        let command = Command::of(memo[0])?;
        let mut parameters = [0; MOST_PARAMETERS];
        parameters.iter_mut().zip(words(&memo[4..])).for_each(|(slot, number)| *slot = number);
        Some(Self {
            command,
            parameters,
            count: usize::from(memo[1]).min(MOST_PARAMETERS),
            is_recovered: memo[2] != 0,
        })
    }
}
