//! Reads the file of a device, with the files that it includes.

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use bustap_dissectors::import::{self, File, Import, Overrides};

use super::workbook;
use crate::user_text;

/// The limits for one included folder. The reader of YAML has the same for all includes together.
const MOST_FILES: usize = 1000;
const MOST_BYTES: usize = 16 << 20;

pub fn read(path: &Path, overrides: &Overrides) -> Result<Import> {
    let [name, extension] =
        [path.file_stem(), path.extension()].map(|part| part.unwrap_or_default().to_string_lossy());
    let bytes = user_text::read_bytes(path)?;
    let neighbours =
        |other: &Path| included(path.parent().unwrap_or(path), other).map_err(|error| format!("{error:#}"));
    let import = || match workbook::read(&bytes)? {
        Some(grids) => anyhow::Ok(import::read_grids(grids, &name, overrides)?),
        None => {
            let file = File {
                name: &name,
                extension: &extension,
                text: &user_text::decode(&bytes),
                neighbours: &neighbours,
            };
            Ok(import::read(&file, overrides)?)
        }
    };
    import().with_context(|| path.display().to_string())
}

/// Only YAML files are followed, so that a stranger's file cannot have any other quoted in a message.
fn included(folder: &Path, path: &Path) -> Result<Vec<(PathBuf, String)>> {
    let is_yaml = |path: &Path| {
        path.extension().is_some_and(|extension| extension == "yaml" || extension == "yml")
            && path.file_stem().is_some_and(|name| name != "secrets")
            && folder.join(path).is_file()
    };
    ensure!(is_yaml(path) || folder.join(path).is_dir(), "there is no such YAML file or folder");
    let (mut waiting, mut files, mut seen, mut bytes) = (vec![path.to_owned()], Vec::new(), 0, 0);
    while let Some(path) = waiting.pop() {
        if is_yaml(&path) {
            bytes += files.push_mut((path.clone(), user_text::read(&folder.join(&path))?)).1.len();
        } else if let Ok(entries) = folder.join(&path).read_dir() {
            waiting.extend(entries.flatten().take(MOST_FILES + 1).map(|entry| path.join(entry.file_name())));
        }
        seen += 1;
        ensure!(
            seen <= MOST_FILES && bytes <= MOST_BYTES,
            "the folder is over the limit of {MOST_FILES} files or 16 MB"
        );
    }
    files.sort();
    Ok(files)
}
