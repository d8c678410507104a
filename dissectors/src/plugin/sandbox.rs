//! A Rhai engine that can only compute, and only so much.

use std::any::TypeId;
use std::cell::Cell;
use std::time::{Duration, Instant};

use rhai::packages::{
    ArithmeticPackage, BasicBlobPackage, BasicIteratorPackage, BasicMathPackage, BasicStringPackage,
    BitFieldPackage, LogicPackage, MoreStringPackage, Package,
};
use rhai::{
    Array, Blob, Dynamic, Engine, EvalAltResult, FnPtr, ImmutableString, Map, Module, OptimizationLevel,
};

use crate::shape::LONGEST_FRAME;

const MOST_OPERATIONS: u64 = 100_000;
const MOST_VARIABLES: usize = 64;
const MOST_CALL_LEVELS: usize = 8;
const MOST_EXPRESSION_DEPTH: usize = 48;
const MOST_MAP_ENTRIES: usize = 1024;
/// How deep arrays and maps may lie within each other.
const MOST_NESTING: usize = 8;
/// The bytes of arrays and maps that one run may handle.
const MOST_HANDLED: usize = 16 << 20;
/// One operation on a long string costs as much as thousands on numbers, and Rhai tells nobody of it. So the
/// time is limited too, at many times what the most operations take on numbers.
const MOST_TIME: Duration = Duration::from_millis(100);
/// The clock is read after this many operations, and a longer lap is put down to a busy or sleeping machine.
const LAP: u64 = 16;
const LONGEST_LAP: Duration = Duration::from_millis(1);

pub type Outcome<T = ()> = Result<T, Box<EvalAltResult>>;

thread_local! {
    static HANDLED: Cell<usize> = const { Cell::new(0) };
    static SPENT: Cell<Duration> = const { Cell::new(Duration::ZERO) };
    static LAP_BEGAN: Cell<Option<Instant>> = const { Cell::new(None) };
}

/// Gives the next run on this thread its allowance of memory and time.
pub fn begin_run() {
    HANDLED.set(0);
    SPENT.set(Duration::ZERO);
    LAP_BEGAN.set(None);
}

fn is_overdue() -> bool {
    let now = Instant::now();
    let lap = LAP_BEGAN.replace(Some(now)).map_or(Duration::ZERO, |began| now - began);
    SPENT.set(SPENT.get() + lap.min(LONGEST_LAP));
    SPENT.get() > MOST_TIME
}

pub fn engine() -> Engine {
    // Left out: the core package, which can sleep, and the array and map packages, whose callbacks
    // build results of any size before a limit is checked.
    let mut engine = Engine::new_raw();
    ArithmeticPackage::new().register_into_engine(&mut engine);
    LogicPackage::new().register_into_engine(&mut engine);
    BitFieldPackage::new().register_into_engine(&mut engine);
    BasicMathPackage::new().register_into_engine(&mut engine);
    BasicIteratorPackage::new().register_into_engine(&mut engine);
    BasicStringPackage::new().register_into_engine(&mut engine);
    MoreStringPackage::new().register_into_engine(&mut engine);
    BasicBlobPackage::new().register_into_engine(&mut engine);
    add_collections(&mut engine);
    engine
        .set_optimization_level(OptimizationLevel::None)
        .set_strict_variables(true)
        .set_allow_anonymous_fn(false)
        .set_max_operations(MOST_OPERATIONS)
        .set_max_variables(MOST_VARIABLES)
        .set_max_call_levels(MOST_CALL_LEVELS)
        .set_max_expr_depths(MOST_EXPRESSION_DEPTH, MOST_EXPRESSION_DEPTH)
        .set_max_string_size(LONGEST_FRAME)
        .set_max_array_size(LONGEST_FRAME)
        .set_max_map_size(MOST_MAP_ENTRIES);
    // `this` would reach a value without passing the meter.
    for word in ["eval", "this", "print", "debug"] {
        engine.disable_symbol(word);
    }
    // Rhai limits single values, and not even those when they grow by `a[i] = b`. But a value can
    // only grow or be copied through a variable, so each use of one is charged with its size.
    #[allow(deprecated, reason = "Rhai marks the hook as volatile, not as going away")]
    engine.on_var(|name, _, context| {
        let value = context.scope().get(name).filter(|value| !value.is_string() && !value.is_blob());
        HANDLED.set(HANDLED.get().saturating_add(value.map_or(0, |value| weight(value, 0))));
        if HANDLED.get() > MOST_HANDLED {
            // Unlike most errors, this one cannot be caught.
            return Err(EvalAltResult::ErrorDataTooLarge("Memory use".into(), rhai::Position::NONE).into());
        }
        Ok(None)
    });
    engine.on_progress(|operations| (operations % LAP == 0 && is_overdue()).then_some(Dynamic::UNIT));
    engine
}

fn add_collections(engine: &mut Engine) {
    let is_same = |left: &Dynamic, right: &Dynamic| {
        left.type_id() == right.type_id() && left.to_string() == right.to_string()
    };
    engine
        .register_iterator::<Array>()
        .register_fn("len", |array: &mut Array| array.len() as i64)
        .register_get("len", |array: &mut Array| array.len() as i64)
        .register_fn("push", |array: &mut Array, item: Dynamic| array.push(item))
        .register_fn("contains", move |array: &mut Array, item: Dynamic| {
            array.iter().any(|own| is_same(own, &item))
        })
        .register_fn("contains", |map: &mut Map, key: &str| map.contains_key(key))
        // Rhai's own never ends if the padding is empty.
        .register_fn("pad", |_: &mut ImmutableString, _: i64, _: &str| -> Outcome {
            Err("pad with a character, such as ' '".into())
        });
    // Rhai's own iterator yields a type that cannot be added to a number.
    let mut module = Module::new();
    module.set_iter(TypeId::of::<Blob>(), |blob| {
        Box::new(blob.cast::<Blob>().into_iter().map(|byte| Dynamic::from_int(byte.into())))
    });
    engine.register_global_module(module.into());
}

/// Roughly the bytes that a value takes; too many if it is nested too deep.
fn weight(value: &Dynamic, depth: usize) -> usize {
    const MAP_ENTRY: usize = 64;
    if depth > MOST_NESTING {
        return usize::MAX;
    }
    let held = if let Ok(array) = value.as_array_ref() {
        array.iter().map(|item| weight(item, depth + 1)).fold(0, usize::saturating_add)
    } else if let Ok(map) = value.as_map_ref() {
        map.iter()
            .map(|(key, item)| weight(item, depth + 1).saturating_add(MAP_ENTRY + key.len()))
            .fold(0, usize::saturating_add)
    } else if let Some(function) = value.read_lock::<FnPtr>() {
        function.iter_curry().map(|item| weight(item, depth + 1)).fold(0, usize::saturating_add)
    } else {
        value.as_blob_ref().map_or(0, |blob| blob.len())
            + value.as_immutable_string_ref().map_or(0, |text| text.len())
    };
    held.saturating_add(size_of::<Dynamic>())
}
