//! What `when` asks of a field.

use serde::Deserialize;

use crate::Value;

#[derive(Deserialize)]
#[serde(untagged, deny_unknown_fields)]
#[serde(expecting = "expected a whole number, a text, a list of them, { from = 1, to = 9 } or { not = 0 }")]
pub enum Wanted {
    Number(i64),
    Text(String),
    AnyOf(Vec<Wanted>),
    Not { not: Box<Wanted> },
    Between { from: i64, to: i64 },
}

impl Wanted {
    pub fn accepts(&self, value: &Value, label: Option<&str>) -> bool {
        match (self, value) {
            (Self::Number(number), _) => *value == Value::Int(*number),
            (Self::Text(text), _) if label == Some(text) => true,
            (Self::Text(text), Value::Text(own)) => own == text,
            (Self::Text(text), _) => value.to_string() == *text,
            (Self::AnyOf(choices), _) => choices.iter().any(|choice| choice.accepts(value, label)),
            (Self::Not { not }, _) => !not.accepts(value, label),
            (Self::Between { from, to }, _) => {
                value.as_f64().is_some_and(|it| (*from as f64..=*to as f64).contains(&it))
            }
        }
    }
}
