//! What Python's runners have in common: test files, environments and dependencies.

use std::sync::LazyLock;

use serde_json::Value;

use crate::base::{Result, escape, json, paths};
use crate::project::file_kind;
use crate::verify::folder::Folder;
use crate::verify::runner::{Language, Links, Runner};
use crate::verify::script;

pub const PYPROJECT: &str = "pyproject.toml";
pub const REQUIREMENTS: [&str; 5] =
    ["requirements.txt", "requirements-dev.txt", "requirements-test.txt", "requirements_dev.txt", "Pipfile"];
const SYSTEM_PYTHON: &str = if cfg!(windows) { "python" } else { "python3" };

pub const PYTHON: Runner = Runner {
    language: Language::Named("Python"),
    manifests: &[
        PYPROJECT,
        "pytest.ini",
        "pytest.toml",
        "tox.ini",
        "setup.cfg",
        "setup.py",
        "requirements.txt",
        "requirements-dev.txt",
        "Pipfile",
        "manage.py",
    ],
    is_test,
    ..Runner::DEFAULT
};

/// Whether pytest collects a file of this name.
pub fn is_named_as_test(path: &str) -> bool {
    let is_only_for_unittest = ["test.py", "tests.py"].contains(&paths::split(path).1);
    path.ends_with(".py") && file_kind::is_test(path) && !is_only_for_unittest
}

pub fn is_test(folder: &Folder, path: &str) -> bool {
    let has_djangos_name = paths::split(path).1 == "tests.py";
    let defines_tests = |text: String| text.contains("def test") || text.contains("TestCase");
    (is_named_as_test(path) || has_djangos_name) && folder.text(path).is_ok_and(defines_tests)
}

/// A tool that runs programs in the project's own environment.
#[derive(Clone, Copy)]
enum EnvironmentManager {
    Uv,
    Poetry,
}

fn environment_manager(folder: &Folder) -> Result<Option<EnvironmentManager>> {
    let has_lockfile = |name: &str| folder.upward().iter().any(|above| folder.tree.lists(above, name));
    let tools = &folder.toml(PYPROJECT)?["tool"];
    Ok(if has_lockfile("uv.lock") {
        Some(EnvironmentManager::Uv)
    } else if has_lockfile("poetry.lock") || !tools["poetry"].is_null() {
        Some(EnvironmentManager::Poetry)
    } else if !tools["uv"].is_null() {
        Some(EnvironmentManager::Uv)
    } else {
        None
    })
}

/// The interpreter of a virtual environment here or above.
fn venv_python(folder: &Folder) -> Option<String> {
    let programs = if cfg!(windows) { "Scripts" } else { "bin" };
    for (levels_up, above) in folder.upward().iter().enumerate() {
        if let Some(name) = [".venv", "venv"].into_iter().find(|name| above.join(name).join(programs).is_dir()) {
            let mut parts = vec![".."; levels_up];
            parts.extend([name, programs, "python"]);
            return Some(parts.join(std::path::MAIN_SEPARATOR_STR));
        }
    }
    None
}

/// The command that starts the project's Python.
pub fn interpreter(folder: &Folder) -> Result<String> {
    let without_venv = match environment_manager(folder)? {
        Some(EnvironmentManager::Uv) => "uv run python",
        Some(EnvironmentManager::Poetry) => "poetry run python",
        None => SYSTEM_PYTHON,
    };
    Ok(venv_python(folder).unwrap_or_else(|| without_venv.to_owned()))
}

pub fn pytest_command(folder: &Folder) -> Result<String> {
    static IS_ON_PATH: LazyLock<bool> = LazyLock::new(|| which::which("pytest").is_ok());
    Ok(match environment_manager(folder)? {
        // uv installs an extra only when it is asked to.
        Some(EnvironmentManager::Uv) => match extra_with_pytest(&*folder.toml(PYPROJECT)?) {
            Some(extra) => format!("uv run --extra {} pytest", escape::shell_word(extra)),
            None => "uv run pytest".to_owned(),
        },
        Some(EnvironmentManager::Poetry) => "poetry run pytest".to_owned(),
        None => match venv_python(folder) {
            Some(python) => format!("{python} -m pytest"),
            None if *IS_ON_PATH => "pytest".to_owned(),
            None => format!("{SYSTEM_PYTHON} -m pytest"),
        },
    })
}

/// The extra that brings pytest, unless it is installed anyway.
fn extra_with_pytest(project: &Value) -> Option<&String> {
    let has_pytest = |list: &Value| json::texts(list).any(|requirement| package_name(requirement) == "pytest");
    let always_installed = [
        &project["project"]["dependencies"],
        &project["dependency-groups"]["dev"],
        &project["tool"]["uv"]["dev-dependencies"],
    ];
    if always_installed.into_iter().any(has_pytest) {
        return None;
    }
    let extras = project["project"]["optional-dependencies"].as_object()?;
    extras.iter().find(|(_, list)| has_pytest(list)).map(|(name, _)| name)
}

fn package_name(requirement: &str) -> String {
    let name = requirement.split(|c: char| !c.is_alphanumeric() && !"-_.".contains(c)).next().unwrap_or_default();
    name.to_lowercase().replace('_', "-")
}

pub fn links(folder: &Folder, links: &mut Links) -> Result<()> {
    for list in REQUIREMENTS {
        let source = folder.text(list)?;
        let words = source.lines().filter(|line| !line.starts_with("-r")).flat_map(script::words);
        let local = words.map(|word| word.trim_start_matches("file:")).filter(|word| word.starts_with("../"));
        links.needed_paths.extend(local.map(str::to_owned));
    }
    let project = folder.toml(PYPROJECT)?;
    let names = [&project["project"]["name"], &project["tool"]["poetry"]["name"]];
    links.names.extend(names.into_iter().filter_map(Value::as_str).map(package_name));
    links.needed_names.extend(json::texts(&project["project"]["dependencies"]).map(package_name));
    let sources = project["tool"]["uv"]["sources"].as_object();
    links.needed_names.extend(sources.into_iter().flatten().map(|(name, _)| package_name(name)));
    for tool in ["uv", "poetry"] {
        links.needed_paths.extend(json::all_at(&project["tool"][tool], "path").into_iter().map(str::to_owned));
    }
    Ok(())
}
