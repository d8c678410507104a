//! Reads profiles, and the files that users already have.

mod built_in;
mod collector;
mod file;
mod format;
mod gsd;
mod linear;
mod list;
mod outcome;
mod overrides;
mod packed;
mod sunspec;
mod telegraf;
mod toml;
mod yaml;

pub use built_in::{BUILT_IN, BuiltIn, CATALOGUE};
pub use file::File;
pub use format::READABLE;
pub use list::{Grid, MOST_COLUMNS, MOST_ROWS, read_grids};
pub use outcome::{Import, Problem};
pub use overrides::{Overrides, Scaling};

use format::Format;

/// Reads a text file of any known format.
pub fn read(file: &File, overrides: &Overrides) -> Result<Import, Problem> {
    let &File { text, name, .. } = file;
    let import = match Format::of(file)? {
        Format::List => return list::read(file, overrides),
        Format::Profile => toml::read(text, name).map(Import::from),
        Format::Yaml => yaml::read(file),
        Format::Telegraf => telegraf::read(text, name),
        Format::SunSpec => sunspec::read(file),
        Format::Gsd => gsd::read(text, name),
    };
    import?.corrected(overrides)
}
