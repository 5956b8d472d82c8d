//! A plugin that spares pytest the report's entry for each test that passes, which takes up to 7% of a fast suite.
//!
//! pytest finds it as an installed package on `PYTHONPATH`. Unlike one named with `-p`, it may then be missing, and the
//! report is only longer.

use std::path::Path;

use super::launch::Launch;
use super::script;

const FILES: [(&str, &str); 4] = [
    ("phasegate_loader.py", include_str!("loader.py")),
    ("phasegate_plugin.txt", include_str!("plugin.py")),
    ("phasegate-1.dist-info/METADATA", "Metadata-Version: 2.1\nName: phasegate\nVersion: 1\n"),
    ("phasegate-1.dist-info/entry_points.txt", "[pytest11]\nphasegate = phasegate_loader:plugin\n"),
];
const PATH: &str = "PYTHONPATH";
/// With the first, uv may set the path only where there is none. With the second, coverage would measure the loader.
const UNSAFE_WITH: [&str; 2] = ["UV_ENV_FILE", "COVERAGE_PROCESS_START"];

/// Puts the plugin beside the report, where nothing but pytest can notice.
pub(super) fn offer(launch: &mut Launch) {
    let is_path_taken = launch.script.contains(PATH) || launch.job.env.iter().any(|(name, _)| *name == PATH);
    let is_unsafe = UNSAFE_WITH.iter().any(|name| std::env::var_os(name).is_some());
    if !is_path_taken && !is_unsafe && is_only_pytest(&launch.job.line) {
        let path = install(launch.scratch);
        launch.job.env.extend(path.map(|path| (PATH, path)));
    }
}

/// Any other program could go by whether the path is set, as a Makefile's `PYTHONPATH ?= src` does.
fn is_only_pytest(line: &str) -> bool {
    let words: Vec<&str> = line.split_whitespace().map(script::program_name).collect();
    let rest = match words.as_slice() {
        ["uv", "run", "--extra", _, rest @ ..] | ["uv" | "poetry", "run", rest @ ..] | rest => rest,
    };
    let is_direct = match rest {
        [python, "-m", "pytest", ..] => python.starts_with("python"),
        rest => rest.first() == Some(&"pytest"),
    };
    is_direct && script::commands(line).len() == 1
}

/// The user's path, with `folder` last.
fn install(folder: &Path) -> Option<std::ffi::OsString> {
    for (name, text) in FILES {
        let file = folder.join(name);
        std::fs::create_dir_all(file.parent()?).and_then(|()| std::fs::write(&file, text)).ok()?;
    }
    let own = std::env::var_os(PATH).filter(|own| !own.is_empty());
    std::env::join_paths(own.iter().flat_map(std::env::split_paths).chain([folder.to_owned()])).ok()
}
