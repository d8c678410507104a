//! The plug-ins that come with bustap.

use std::sync::LazyLock;

use super::Plugin;

macro_rules! files {
    ($($id:literal),*) => { [$(($id, include_str!(concat!("../../plugins/", $id, ".toml")))),*] };
}

/// Each id with the text of its file.
pub static BUNDLED: [(&str, &str); 5] = files!("ydt1363", "jbd", "daly", "nmea0183", "osdp");

pub(crate) fn bundled() -> &'static [Plugin] {
    static PLUGINS: LazyLock<Vec<Plugin>> = LazyLock::new(|| {
        let read = |(id, text): &(&str, &str)| {
            Plugin::read(text).unwrap_or_else(|error| panic!("{id}.toml, {error}"))
        };
        BUNDLED.iter().map(read).collect()
    });
    &PLUGINS
}
