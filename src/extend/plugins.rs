//! Finds and loads plug-in files.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, ensure};
use bustap_dissectors::plugin::Plugin;
use bustap_dissectors::{Protocol, Registry};

use crate::stream::Notice;
use crate::user_text;

#[derive(Clone, Debug, Default, clap::Args)]
pub struct PluginOptions {
    /// Add the protocol that this plug-in file describes (repeatable); those in bustap/dissectors
    /// in your configuration directory are always added
    #[arg(long = "dissector", value_name = "FILE", help_heading = "Framing")]
    pub dissectors: Vec<PathBuf>,
}

/// A broken file in the folder must not stop every capture, so it only gets a warning.
pub fn load(options: &PluginOptions, registry: &mut Registry) -> Result<Vec<Notice>> {
    let mut notices = Vec::new();
    let mut skip =
        |error: anyhow::Error| notices.push(Notice::warning(format!("skipped a plug-in: {error:#}")));
    let installed = installed().map_err(&mut skip).unwrap_or_default();
    let mut ids = Vec::new();
    for path in &installed {
        read(path, &mut ids).map_or_else(&mut skip, |plugin| registry.add(plugin));
    }
    // A file that is named takes the place of an installed one.
    ids.clear();
    for path in &options.dissectors {
        registry.add(read(path, &mut ids)?);
    }
    Ok(notices)
}

fn installed() -> Result<Vec<PathBuf>> {
    let Some(folder) = dirs::config_dir().map(|config| config.join("bustap").join("dissectors")) else {
        return Ok(Vec::new());
    };
    let entries = match folder.read_dir() {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
        entries => entries.with_context(|| format!("cannot list {}", folder.display()))?,
    };
    // Editors and archives leave hidden companions of a file.
    let visible = entries.flatten().filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
    let is_plugin =
        |path: &PathBuf| path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml"));
    let mut paths: Vec<_> = visible.map(|entry| entry.path()).filter(is_plugin).collect();
    paths.sort();
    Ok(paths)
}

/// `ids` are those taken so far, each with its file.
fn read<'a>(path: &'a Path, ids: &mut Vec<(&'static str, &'a Path)>) -> Result<Plugin> {
    let name = path.display();
    let plugin = Plugin::parse(&user_text::read(path)?).map_err(|error| anyhow!("{name}, {error}"))?;
    let id = plugin.info().id;
    ensure!(!Registry::is_reserved(id), "{name}: `{id}` is the id of a built-in protocol; choose another");
    if let Some((_, other)) = ids.iter().find(|&&(taken, other)| taken == id && other != path) {
        return Err(anyhow!("{name}: {} has the id `{id}` too; choose another", other.display()));
    }
    ids.push((id, path));
    Ok(plugin)
}
