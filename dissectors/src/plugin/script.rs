//! The `[script]` of a plug-in, and the functions by which it describes a frame.

use std::cell::RefCell;
use std::ops::Range;

use rhai::{AST, Array, Blob, Dynamic, Engine, EvalAltResult, Map, Position, Scope};

use super::decode::Decoded;
use super::description::Description;
use super::error::{PluginError, line_of};
use super::field::tidy;
use super::file::ScriptSection;
use super::rules::Rules;
use super::sandbox::{self, Outcome};
use crate::shape::{Unescaped, from_hex};
use crate::wire::encoding::Encoding;
use crate::{Note, Reading, Value, code};

const MOST_CODE_BYTES: usize = 64 << 10;
/// The fields, values and notes that a script may add to one frame.
const MOST_OUTPUTS: usize = 512;
const SCRIPT_ERROR: &str = "script-error";

enum Output {
    Field(String, Value, Option<(i64, i64)>),
    Reading(Reading, (i64, i64)),
    Summary(String),
    Note(Note),
}

thread_local! {
    static OUTPUTS: RefCell<Vec<Output>> = const { RefCell::new(Vec::new()) };
}

fn emit(output: Output) -> Outcome {
    OUTPUTS.with_borrow_mut(|outputs| {
        if outputs.len() == MOST_OUTPUTS {
            return Err(format!("more than {MOST_OUTPUTS} fields, values and notes").into());
        }
        outputs.push(output);
        Ok(())
    })
}

pub struct Script {
    engine: Engine,
    code: AST,
    /// The number of lines in the file before the first of the code.
    lines_before: usize,
}

impl Script {
    pub fn compile(section: &ScriptSection, file: &str) -> Result<Self, PluginError> {
        let start = section.code.span().start;
        // TOML drops a line break that follows the opening quotes.
        let skips_line = file.get(start + 3..).is_some_and(|rest| rest.starts_with(['\r', '\n']));
        let lines_before = line_of(file, start) - usize::from(!skips_line);
        let mistake = |position: Position, message| PluginError {
            line: lines_before + position.line().unwrap_or(1),
            message,
        };
        if section.code.get_ref().len() > MOST_CODE_BYTES {
            return Err(mistake(Position::NONE, "the script is over the limit of 64 kB".into()));
        }
        let mut engine = sandbox::engine();
        add_functions(&mut engine);
        let code = engine.compile_with_scope(&scope(Vec::new(), Map::new()), section.code.get_ref());
        let code =
            code.map_err(|error| mistake(error.position(), format!("in the script: {}", error.err_type())))?;
        Ok(Self { engine, code, lines_before })
    }

    /// Adds what the script says to the description. If it fails, a note says why.
    pub fn run(&self, rules: &Rules, plain: &Unescaped, decoded: &Decoded, description: &mut Description) {
        let fields = decoded.items.iter().map(|item| (item.name.into(), to_script(&item.value))).collect();
        sandbox::begin_run();
        let outcome = self.engine.run_ast_with_scope(&mut scope(plain.bytes.to_vec(), fields), &self.code);
        let mut failure = outcome.err().map(|error| self.explain(*error));
        let len = plain.bytes.len();
        let span = |(at, size): (i64, i64)| -> Range<usize> {
            let inside = |at: i64| usize::try_from(at).map_or(0, |at| at.min(len));
            plain.wire_span(inside(at)..inside(at.saturating_add(size.max(0))))
        };
        for output in OUTPUTS.take() {
            match output {
                Output::Field(name, value, place) => match rules.def(&name) {
                    Some(def) => description.add_field(def, span(place.unwrap_or_default()), value, None),
                    None => failure = Some(format!("list `{name}` in the `fields` of [script]")),
                },
                Output::Reading(reading, place) => {
                    description.readings.push(Reading { span: span(place), ..reading })
                }
                Output::Summary(text) => description.summary = text,
                Output::Note(note) => description.notes.push(note),
            }
        }
        description
            .notes
            .extend(failure.map(|why| Note::error(SCRIPT_ERROR, format!("the script failed: {why}"))));
    }

    fn explain(&self, mut error: EvalAltResult) -> String {
        while let EvalAltResult::ErrorInFunctionCall(_, _, inner, _) = error {
            error = *inner;
        }
        let line = error.take_position().line().map(|line| format!("line {}: ", self.lines_before + line));
        match error {
            EvalAltResult::ErrorTerminated(..) => format!("{}it takes too long", line.unwrap_or_default()),
            _ => format!("{}{error}", line.unwrap_or_default()),
        }
    }
}

fn scope(bytes: Vec<u8>, fields: Map) -> Scope<'static> {
    let mut scope = Scope::new();
    scope.push("frame", bytes).push("fields", fields);
    scope
}

fn add_functions(engine: &mut Engine) {
    let field = |name: &str, value, place| emit(Output::Field(name.into(), from_script(value)?, place));
    let reading = |name: &str, value, unit: Option<&str>, place| {
        let mut reading = Reading::new(name.to_owned(), from_script(value)?, 0..0);
        reading.unit = unit.filter(|unit| !unit.is_empty()).map(|unit| unit.to_owned().into());
        emit(Output::Reading(reading, place))
    };
    engine
        .register_fn("read", read)
        .register_fn("unhex", |digits: &str| from_hex(digits.as_bytes()))
        .register_fn("split", |text: &str, by: char| {
            text.split(by).map(|part| Dynamic::from(part.to_owned())).collect::<Array>()
        })
        .register_fn("field", move |name: &str, value: Dynamic| field(name, value, None))
        .register_fn("field", move |name: &str, value: Dynamic, at: i64, size: i64| {
            field(name, value, Some((at, size)))
        })
        .register_fn("value", move |name: &str, value: Dynamic| reading(name, value, None, (0, 0)))
        .register_fn("value", move |name: &str, value: Dynamic, unit: &str| {
            reading(name, value, Some(unit), (0, 0))
        })
        .register_fn("value", move |name: &str, value: Dynamic, unit: &str, at: i64, size: i64| {
            reading(name, value, Some(unit), (at, size))
        })
        .register_fn("summary", |text: &str| emit(Output::Summary(text.into())))
        .register_fn("note", |text: Dynamic| emit(Output::Note(Note::info("script", text.to_string()))))
        .register_fn("warning", |text: &str| emit(Output::Note(Note::warning("script", text))))
        .register_fn("exception", |text: &str| emit(Output::Note(Note::warning(code::EXCEPTION, text))))
        .register_fn("fault", |text: &str| emit(Output::Note(Note::warning(code::DEVICE_FAULT, text))));
}

/// `frame.read("u16le", 4)`. Rhai's own `parse_be_int` pads a short number on the wrong side.
fn read(bytes: &mut Blob, kind: &str, at: i64) -> Outcome<Dynamic> {
    let encoding = Encoding::try_from(kind.to_owned())?;
    let size = encoding.size().ok_or("`read` takes a type from u8 to f64")?;
    let value = usize::try_from(at).ok().and_then(|at| encoding.read(bytes.get(at..)?.get(..size)?));
    Ok(to_script(&value.ok_or_else(|| format!("there is no {kind} at {at} in {} bytes", bytes.len()))?))
}

fn to_script(value: &Value) -> Dynamic {
    match value {
        Value::Int(number) => (*number).into(),
        Value::Float(number) => (*number).into(),
        Value::Bool(flag) => (*flag).into(),
        Value::Text(text) => text.to_string().into(),
        Value::Bytes(bytes) => Dynamic::from_blob(bytes.clone()),
        Value::List(items) => items.iter().copied().collect(),
    }
}

fn from_script(value: Dynamic) -> Outcome<Value> {
    let list = || {
        value
            .as_array_ref()
            .ok()?
            .iter()
            .map(|item| item.as_int().ok())
            .collect::<Option<_>>()
            .map(Value::List)
    };
    let converted = (value.as_int().map(Value::Int))
        .or_else(|_| value.as_float().map(|number| Value::Float(tidy(number, 0.0))))
        .or_else(|_| value.as_bool().map(Value::Bool))
        .or_else(|_| value.as_blob_ref().map(|bytes| Value::Bytes(bytes.clone())))
        .ok()
        .or_else(|| (value.is_string() || value.is_char()).then(|| value.to_string().into()))
        .or_else(list);
    converted.ok_or_else(|| {
        format!("expected a number, flag, text, blob or array of whole numbers, not {}", value.type_name())
            .into()
    })
}
