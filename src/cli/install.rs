//! `phasegate install` and `phasegate uninstall`

use std::env::consts::EXE_SUFFIX;
use std::path::{Path, PathBuf};

use include_dir::{Dir, include_dir};
use serde_json::Value;

use super::{Exit, output};
use crate::base::{Error, Result, paths, text};
use crate::client::Client;
use crate::client::program::{self, ClientProgram};
use crate::gate::NextStep;
use crate::record::{file, projects};

static SKILLS: Dir = include_dir!("$CARGO_MANIFEST_DIR/skills");
static MANIFESTS: Dir = include_dir!("$CARGO_MANIFEST_DIR/.claude-plugin");
pub static BUNDLE: Dir = include_dir!("$CARGO_MANIFEST_DIR/plugin");
const HOOKS: &str = include_str!("../../hooks/hooks.json");
pub const REINSTALL: &str = "install phasegate again, from a package or with cargo, then run `phasegate install`";

#[derive(clap::Args)]
pub struct Args {
    /// Only write the plugin folder, here
    #[arg(long, value_name = "DIR")]
    dir: Option<PathBuf>,
}

fn data_folder() -> Result<PathBuf> {
    let data_home = paths::data_home()
        .ok_or_else(|| Error::new("there is no home folder to install to; set HOME, or use --dir"))?;
    Ok(paths::resolve(&data_home.join("phasegate")))
}

pub fn run(client: Client, cwd: &Path, args: &Args) -> Result<Exit> {
    let Some(folder) = &args.dir else { return install(client) };
    let folder = paths::resolve_under(cwd, folder);
    write_plugin(client, &folder)?;
    let command = client.load_plugin_command();
    super::done(&format!("Wrote the plugin to {}. `{command}` loads it from there.", folder.display()))
}

fn install(client: Client) -> Result<Exit> {
    let client_name = client.name();
    let Some(program) = ClientProgram::find(client) else {
        let program_name = client.program_name();
        return Err(Error::new(format!("`{program_name}` is not on PATH; install {client_name} first, or use --dir")));
    };
    let folder = data_folder()?.join("plugin");
    write_plugin(client, &folder)?;
    program.register(&folder)?;
    let version = env!("CARGO_PKG_VERSION");
    output::line(&format!("Installed phasegate {version} for {client_name}, from {}.", folder.display()));
    let next_step = NextStep::from("start a new session in a Spec Kit project, or run ")
        .command("init")
        .text(" in any other. Then run ")
        .command("setup")
        .text(" there");
    super::done(&next_step.sentence(client, None))
}

pub fn uninstall(client: Client) -> Result<Exit> {
    unregister(client)?;
    for path in remove_files(client)? {
        output::line(&format!("Removed {}", path.display()));
    }
    super::done(
        "The plugin is not installed now. Each project's own records stay.\nRemove the binaries with the tool that \
         installed them: uv, pip, npm or cargo.",
    )
}

fn unregister(client: Client) -> Result<()> {
    let Some(program) = ClientProgram::find(client) else {
        let program_name = client.program_name();
        output::warning(&format!("`{program_name}` is not on PATH, so the plugin's registration could not be removed"));
        return Ok(());
    };
    program.unregister();
    if let Some(plugin) = program.installed_plugin()? {
        let command = client.uninstall_plugin_command();
        return Err(Error::new(format!("{} still lists {:?}; remove it with `{command}`", client.name(), plugin.id)));
    }
    Ok(())
}

/// Returns what was there to remove.
fn remove_files(client: Client) -> Result<Vec<PathBuf>> {
    let project_list = projects::location()?;
    let has_project_list = project_list.exists();
    let mut removed = vec![data_folder()?];
    removed.extend(program::cache_folder(client));
    removed.retain(|folder| folder.exists());
    for folder in &removed {
        fs_err::remove_dir_all(folder)?;
    }
    projects::forget_all()?;
    if has_project_list {
        removed.push(project_list);
    }
    Ok(removed)
}

/// `phasegate-hook`, beside this program or else on PATH.
pub fn hook_binary() -> Option<PathBuf> {
    let beside = std::env::current_exe().ok()?.with_file_name(format!("phasegate-hook{EXE_SUFFIX}"));
    if beside.is_file() { Some(beside) } else { which::which("phasegate-hook").ok() }
}

fn write_plugin(client: Client, folder: &Path) -> Result<()> {
    let hook_path = hook_binary()
        .ok_or_else(|| Error::new(format!("phasegate-hook is neither beside phasegate nor on PATH; {REINSTALL}")))?;
    let main_program = fs_err::read(std::env::current_exe()?)?;
    let hook_program = fs_err::read(hook_path)?;
    if !holds_our_plugin(client, folder)? && !paths::children(folder).is_empty() {
        return Err(Error::in_file(folder, "is not empty and holds no phasegate plugin, so it is left alone"));
    }
    // The hook goes first, since it marks the folder as ours if the install is cut short.
    file::replace_program(folder, &binary_path("phasegate-hook"), &hook_program)?;
    file::replace_program(folder, &binary_path("phasegate"), &main_program)?;
    // What an earlier version had and this one has not must go.
    for name in [client.manifest_folder_name(), "hooks", "plugin", "skills"] {
        let stale = folder.join(name);
        if stale.exists() {
            fs_err::remove_dir_all(stale)?;
        }
    }
    let top = Path::new("");
    unpack(&MANIFESTS, top, folder, Path::new(client.manifest_folder_name()))?;
    unpack(&SKILLS, top, folder, Path::new("skills"))?;
    for files in BUNDLE.dirs().filter(|files| files.path() != Path::new("demo")) {
        unpack(files, top, folder, Path::new("plugin"))?;
    }
    file::replace(folder, "hooks/hooks.json".as_ref(), hooks_for_bundled_binary(client)?.as_bytes())
}

/// From the plugin's folder.
fn binary_path(name: &str) -> PathBuf {
    format!("bin/{name}{EXE_SUFFIX}").into()
}

fn holds_our_plugin(client: Client, folder: &Path) -> Result<bool> {
    if !folder.join(binary_path("phasegate-hook")).exists() {
        return Ok(false);
    }
    let manifest = text::read(&folder.join(client.manifest_folder_name()).join("plugin.json"))?;
    Ok(manifest.is_none_or(|manifest| manifest.contains("\"phasegate\"")))
}

/// Writes the bundled `files` under `root/target`, each named from `base`.
pub fn unpack(files: &Dir, base: &Path, root: &Path, target: &Path) -> Result<()> {
    for bundled in files.files() {
        let name = bundled.path().strip_prefix(base).unwrap_or(bundled.path());
        file::replace_unsynced(root, &target.join(name), bundled.contents())?;
    }
    for subfolder in files.dirs() {
        unpack(subfolder, base, root, target)?;
    }
    Ok(())
}

/// The hooks, pointed at the plugin's own binary. The check for a missing one is then not needed.
fn hooks_for_bundled_binary(client: Client) -> Result<String> {
    let command = format!("${{{}}}/bin/phasegate-hook{EXE_SUFFIX}", client.plugin_folder_variable());
    let mut config: Value = serde_json::from_str(HOOKS).map_err(Error::new)?;
    if let Some(events) = config["hooks"].as_object_mut() {
        for group in events.values_mut().filter_map(Value::as_array_mut).flatten() {
            let Some(hooks) = group["hooks"].as_array_mut() else { continue };
            hooks.retain(|hook| hook["command"] == "phasegate-hook");
            for hook in hooks {
                hook["command"] = command.as_str().into();
            }
        }
    }
    Ok(format!("{config:#}\n"))
}
