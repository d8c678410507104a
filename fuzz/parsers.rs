//! The fuzz targets. They are written in src/fuzzing.rs, where the parsers can be reached.

#![no_main]

use std::sync::LazyLock;

use bustap::fuzzing;

static TARGET: LazyLock<fn(&[u8])> = LazyLock::new(|| match std::env::var("TARGET").as_deref() {
    Ok("framers") => fuzzing::framers,
    Ok("dissectors") => fuzzing::dissectors,
    Ok("captures") => fuzzing::captures,
    Ok("logic") => fuzzing::logic,
    Ok("logs") => fuzzing::logs,
    Ok("profiles") => fuzzing::profiles,
    Ok("register_lists") => fuzzing::register_lists,
    Ok("home_assistant") => fuzzing::home_assistant,
    Ok("gsd") => fuzzing::gsd,
    Ok("maps") => fuzzing::maps,
    Ok("plugins") => fuzzing::plugins,
    Ok("inference") => fuzzing::inference,
    Ok("filters") => fuzzing::filters,
    _ => panic!("set TARGET, or use fuzz/run.sh"),
});

libfuzzer_sys::fuzz_target!(|data: &[u8]| TARGET(data));
