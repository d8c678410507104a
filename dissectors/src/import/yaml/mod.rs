//! The YAML files of other programs, each told by what only it has.

mod document;
mod esphome;
mod home_assistant;
mod node;
mod solarman;

use super::collector::Collector;
use super::file::File;
use super::outcome::{Import, Problem};
pub use document::Document;
pub use node::Node;

pub fn read(file: &File) -> Result<Import, Problem> {
    let document = Document::parse(file)?;
    let (root, collector) = (Node::root(&document), Collector::new(file.name));
    if esphome::is_its(root) {
        esphome::read(root, collector)
    } else if solarman::is_its(root) {
        solarman::read(root, collector)
    } else {
        home_assistant::read(root, collector)
    }
}
