//! `phasegate install` and `phasegate uninstall`

use std::env::consts::EXE_SUFFIX;
use std::path::{Path, PathBuf};

use include_dir::{Dir, include_dir};
use serde_json::Value;

use super::{Exit, output};
use crate::base::{Error, Result, paths, text};
use crate::client::program::{self as client, Client};
use crate::record::{file, projects};

static SKILLS: Dir = include_dir!("$CARGO_MANIFEST_DIR/skills");
static MANIFESTS: Dir = include_dir!("$CARGO_MANIFEST_DIR/.claude-plugin");
pub static BUNDLE: Dir = include_dir!("$CARGO_MANIFEST_DIR/plugin");
const HOOKS: &str = include_str!("../../hooks/hooks.json");
const OWN_FOLDERS: [&str; 5] = [".claude-plugin", "bin", "hooks", "plugin", "skills"];
pub const REINSTALL: &str = "install phasegate again, from a package or with cargo, then run `phasegate install`";

#[derive(clap::Args)]
pub struct Args {
    /// Only write the plugin folder, here
    #[arg(long, value_name = "DIR")]
    dir: Option<PathBuf>,
}

fn home() -> Result<PathBuf> {
    let data = paths::data_home()
        .ok_or_else(|| Error::new("there is no home folder to install to; set HOME, or use --dir"))?;
    Ok(paths::resolve(&data.join("phasegate")))
}

pub fn run(cwd: &Path, args: &Args) -> Result<Exit> {
    if let Some(folder) = &args.dir {
        let folder = paths::resolve_under(cwd, folder);
        write_plugin(&folder)?;
        return super::done(&format!(
            "Wrote the plugin to {}. `claude --plugin-dir` loads it from there.",
            folder.display()
        ));
    }
    let client =
        Client::find().ok_or_else(|| Error::new("`claude` is not on PATH; install Claude Code first, or use --dir"))?;
    let folder = home()?.join("plugin");
    write_plugin(&folder)?;
    // The client renews its copy only on a new version, so it is made to start afresh.
    client.unregister();
    client.change(&["plugin", "marketplace", "add", &folder.to_string_lossy()])?;
    client.change(&["plugin", "install", client::PLUGIN])?;
    super::done(&format!(
        "Installed phasegate {} for Claude Code, from {}.\nNext: start a new session in a Spec Kit project, or run \
         `phasegate init` in any other. Then run `phasegate setup` there.",
        env!("CARGO_PKG_VERSION"),
        folder.display()
    ))
}

pub fn uninstall() -> Result<Exit> {
    match Client::find() {
        Some(client) => {
            client.unregister();
            if let Some(left) = client.plugin()? {
                return Err(Error::new(format!(
                    "Claude Code still lists {}; remove it with `claude plugin uninstall`",
                    left["id"]
                )));
            }
        }
        None => output::warning("`claude` is not on PATH, so the plugin's registration could not be removed"),
    }
    let list = projects::location()?;
    let folders: Vec<PathBuf> =
        [Some(home()?), client::cache_folder()].into_iter().flatten().filter(|folder| folder.exists()).collect();
    let removed: Vec<String> = folders
        .iter()
        .chain(list.exists().then_some(&list))
        .map(|path| format!("Removed {}\n", path.display()))
        .collect();
    folders.iter().try_for_each(fs_err::remove_dir_all)?;
    projects::forget_all()?;
    super::done(&format!(
        "{}The plugin is not installed now. Each project's own records stay.\nRemove the binaries with the tool that \
         installed them: uv, pip, npm or cargo.",
        removed.concat()
    ))
}

/// `phasegate-hook`, beside this program or else on PATH.
pub fn hook_binary() -> Option<PathBuf> {
    let beside = std::env::current_exe().ok()?.with_file_name(format!("phasegate-hook{EXE_SUFFIX}"));
    Some(beside).filter(|path| path.is_file()).or_else(|| which::which("phasegate-hook").ok())
}

fn write_plugin(folder: &Path) -> Result<()> {
    let hook = hook_binary()
        .ok_or_else(|| Error::new(format!("phasegate-hook is neither beside phasegate nor on PATH; {REINSTALL}")))?;
    let binaries = [("phasegate", fs_err::read(std::env::current_exe()?)?), ("phasegate-hook", fs_err::read(hook)?)];
    let is_earlier_install = folder.join(format!("bin/phasegate-hook{EXE_SUFFIX}")).exists()
        && text::read(&folder.join(".claude-plugin/plugin.json"))?
            .is_none_or(|manifest| manifest.contains("\"phasegate\""));
    if !is_earlier_install && !paths::children(folder).is_empty() {
        return Err(Error::in_file(folder, "is not empty and holds no phasegate plugin, so it is left alone"));
    }
    for (name, bytes) in binaries.iter().rev() {
        file::replace_program(folder, format!("bin/{name}{EXE_SUFFIX}").as_ref(), bytes)?;
    }
    // What an earlier version had and this one has not must go.
    for stale in
        OWN_FOLDERS.iter().filter(|name| **name != "bin").map(|name| folder.join(name)).filter(|path| path.exists())
    {
        fs_err::remove_dir_all(stale)?;
    }
    for (name, files) in [(".claude-plugin", &MANIFESTS), ("skills", &SKILLS)] {
        unpack(files, Path::new(""), folder, Path::new(name))?;
    }
    for files in BUNDLE.dirs().filter(|files| files.path() != Path::new("demo")) {
        unpack(files, Path::new(""), folder, Path::new("plugin"))?;
    }
    file::replace(folder, "hooks/hooks.json".as_ref(), own_hooks()?.as_bytes())
}

/// Writes the bundled `files` under `root/target`, each named from `base`.
pub fn unpack(files: &Dir, base: &Path, root: &Path, target: &Path) -> Result<()> {
    for entry in files.files() {
        file::replace_unsynced(
            root,
            &target.join(entry.path().strip_prefix(base).unwrap_or(entry.path())),
            entry.contents(),
        )?;
    }
    files.dirs().try_for_each(|files| unpack(files, base, root, target))
}

/// The hooks, pointed at the plugin's own binary. The check for a missing one is then not needed.
fn own_hooks() -> Result<String> {
    let mut config: Value = serde_json::from_str(HOOKS).map_err(Error::new)?;
    let groups = config["hooks"]
        .as_object_mut()
        .into_iter()
        .flat_map(|events| events.values_mut())
        .filter_map(Value::as_array_mut)
        .flatten();
    for hooks in groups.filter_map(|group| group["hooks"].as_array_mut()) {
        hooks.retain(|hook| hook["command"] == "phasegate-hook");
        hooks.iter_mut().for_each(|hook| {
            hook["command"] = format!("${{CLAUDE_PLUGIN_ROOT}}/bin/phasegate-hook{EXE_SUFFIX}").into()
        });
    }
    Ok(format!("{config:#}\n"))
}
