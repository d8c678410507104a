//! What each register has done so far, alone and together with the next. It takes a fixed room for each.

use std::collections::BTreeMap;

use crate::device::{cell::Cell, point::likely_float, run::Run};
use crate::wire::encoding::{Encoding, Kind, Order};
use crate::{Access, Data, Space};

#[derive(Clone, Copy)]
pub struct Range<T> {
    pub low: T,
    pub high: T,
}

impl<T: Copy + PartialOrd> Range<T> {
    fn of(value: T) -> Self {
        Self { low: value, high: value }
    }

    fn add(&mut self, value: T) {
        self.low = if value < self.low { value } else { self.low };
        self.high = if value > self.high { value } else { self.high };
    }
}

/// The course of a number of 16 or 32 bits.
#[derive(Clone, Copy)]
pub struct Course {
    pub unsigned: Range<u32>,
    pub signed: Range<i32>,
    /// By the shorter way round.
    pub ups: u64,
    pub downs: u64,
}

impl Course {
    fn new(unsigned: u32, signed: i32) -> Self {
        Self { unsigned: Range::of(unsigned), signed: Range::of(signed), ups: 0, downs: 0 }
    }

    fn add(&mut self, unsigned: u32, signed: i32, step: i32) {
        self.unsigned.add(unsigned);
        self.signed.add(signed);
        self.ups += u64::from(step > 0);
        self.downs += u64::from(step < 0);
    }

    pub fn changes(&self) -> u64 {
        self.ups + self.downs
    }

    /// The furthest from 0, as a signed number.
    pub fn magnitude(&self) -> u32 {
        self.signed.low.unsigned_abs().max(self.signed.high.unsigned_abs())
    }

    /// It may be reset now and then.
    pub fn is_counter(&self) -> bool {
        self.ups >= 3 && 20 * self.downs <= self.ups
    }
}

/// A register and the next, in one order.
#[derive(Clone, Copy)]
pub struct Pair {
    last: u32,
    pub course: Course,
    /// None once it has been an unlikely float.
    pub float: Option<Range<f32>>,
    /// The steps in which the low word ran over into the high one, and those in which only one of them jumped.
    pub carries: u64,
    pub jumps: u64,
}

impl Pair {
    fn new(value: u32) -> Self {
        let (course, float) = (Course::new(value, value.cast_signed()), Range::of(f32::from_bits(value)));
        let mut pair = Self { last: value, course, float: Some(float), carries: 0, jumps: 0 };
        pair.add(value);
        pair
    }

    fn add(&mut self, value: u32) {
        let step = value.wrapping_sub(self.last).cast_signed();
        self.course.add(value, value.cast_signed(), step);
        match likely_float(value).or((value << 1 == 0).then_some(0.0)) {
            Some(number) => self.float.iter_mut().for_each(|range| range.add(number)),
            None => self.float = None,
        }
        let (is_high_new, is_small) = (value >> 16 != self.last >> 16, step.unsigned_abs() < 0x8000);
        self.carries += u64::from(is_high_new && is_small);
        self.jumps += u64::from(!is_small);
        self.last = value;
    }
}

pub struct Register {
    pub last: u16,
    pub samples: u64,
    pub course: Course,
    /// The bits that have changed, and the changes that were of one bit and no step by 1.
    pub toggled: u16,
    pub flips: u64,
    /// Whether a read or write has begun here.
    pub is_first: bool,
    /// By order, if it has come in one frame with the next register.
    pub pairs: Option<[Pair; 4]>,
}

impl Register {
    fn new(word: u16) -> Self {
        let course = Course::new(word.into(), word.cast_signed().into());
        Self { last: word, samples: 0, course, toggled: 0, flips: 0, is_first: false, pairs: None }
    }

    fn add(&mut self, word: u16, next: Option<u16>) {
        let (step, toggled) = (word.wrapping_sub(self.last).cast_signed(), word ^ self.last);
        self.course.add(word.into(), word.cast_signed().into(), step.into());
        self.flips += u64::from(toggled.is_power_of_two() && step.unsigned_abs() > 1);
        (self.last, self.toggled, self.samples) = (word, self.toggled | toggled, self.samples + 1);
        let Some(next) = next else { return };
        let bytes = (u32::from(word) << 16 | u32::from(next)).to_be_bytes();
        let value = |order| Encoding { order, ..Encoding::new(Kind::Unsigned, 4) }.pattern(&bytes) as u32;
        match &mut self.pairs {
            Some(pairs) if pairs[0].last.to_be_bytes() == bytes => {}
            Some(pairs) => pairs.iter_mut().zip(Order::ALL).for_each(|(pair, order)| pair.add(value(order))),
            None => self.pairs = Some(Order::ALL.map(|order| Pair::new(value(order)))),
        }
    }
}

/// The registers and bits of one station.
#[derive(Default)]
pub struct Survey {
    pub(super) registers: BTreeMap<(Space, u16), Register>,
}

impl Survey {
    /// Whether the data has the values of registers or bits.
    pub fn takes(data: &Data) -> bool {
        data.space <= Space::Parameters && !matches!(data.access, Access::Ask | Access::Confirm)
    }

    pub fn observe(&mut self, data: &Data) {
        if !Self::takes(data) {
            return;
        }
        let run = Run::new(data);
        for at in run.addresses.clone() {
            let word = if run.cell == Cell::Bit {
                run.get(at..at + 1).map(|(bit, _)| bit[0].into())
            } else {
                run.word(at)
            };
            let (Some(word), Ok(address)) = (word, u16::try_from(at)) else { break };
            let register = self.registers.entry((data.space, address)).or_insert_with(|| Register::new(word));
            register.is_first |= at == run.addresses.start;
            register.add(word, run.word(at + 1));
        }
    }
}
