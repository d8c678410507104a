//! Scales that a device keeps in registers of their own, as powers of ten.

use std::collections::{BTreeMap, BTreeSet};

use super::{point::Point, run::Run};
use crate::wire::encoding::Raw;
use crate::{Access, Reading, Value};

/// The last power in each register, until it is seen to change: some devices change it with the value.
#[derive(Default)]
pub struct Factors(BTreeMap<u16, Option<u16>>);

impl Factors {
    pub fn remember(&mut self, registers: &BTreeSet<u16>, run: &Run) {
        if registers.is_empty() || run.data.access != Access::Read {
            return;
        }
        for &address in registers.range(run.data.address..) {
            let Some(power) = run.word(address.into()) else { break };
            self.0.entry(address).or_insert(Some(power)).take_if(|known| *known != power);
        }
    }

    pub fn apply(&self, point: &'static Point, raw: &Raw, run: &Run, reading: &mut Reading) {
        let (Some(address), &Raw::Whole(number)) = (point.scale_from, raw) else { return };
        let own = run.word(address.into());
        match own.or(self.0.get(&address).copied().flatten()).map(u16::cast_signed) {
            Some(power @ -10..=10) => {
                reading.value = point.scaled_by(number as f64, power).into();
                reading.label =
                    own.is_none().then_some("by an earlier scale factor".into()).or(reading.label.take());
            }
            Some(_) => *reading = point.voided(Some("no scale factor".into()), reading.span.clone()),
            None => {
                let value = raw.whole().map_or(Value::Float(number as f64), Value::Int);
                *reading = Reading::new(point.name.as_str(), value, reading.span.clone());
                reading.label = Some("raw: its scale factor is not in the frame".into());
            }
        }
    }
}
