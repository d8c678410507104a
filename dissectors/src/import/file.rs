//! A file to be read, and the way to those that it includes.

use std::path::{Path, PathBuf};

/// Gives the text of a YAML file, or of each in a folder. Paths start at the first file's folder.
pub type Neighbours<'a> = &'a dyn Fn(&Path) -> Result<Vec<(PathBuf, String)>, String>;

#[derive(Clone, Copy)]
pub struct File<'a> {
    /// Without folder and extension.
    pub name: &'a str,
    pub extension: &'a str,
    pub text: &'a str,
    pub neighbours: Neighbours<'a>,
}

impl<'a> File<'a> {
    /// One that has no folder.
    pub fn alone(name: &'a str, text: &'a str) -> Self {
        let (name, extension) = name.rsplit_once('.').unwrap_or((name, ""));
        Self { name, extension, text, neighbours: &|_| Err("there is no such file".into()) }
    }
}
