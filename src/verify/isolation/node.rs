//! The copy gets a `node_modules` of links: to the installed packages, and to its own where those are the workspace's.

use std::path::Path;

use crate::base::{Error, Result, paths};
use crate::verify::copy;
use crate::verify::rerun::Stage;

const PACKAGES: &str = "node_modules";

pub fn isolate(stage: &mut Stage) -> Result<()> {
    stage.needs_unchanged(|name| {
        name == "package.json"
            || name.starts_with("package-lock")
            || name.starts_with("pnpm-lock")
            || ["yarn.lock", "bun.lock"].contains(&name)
    })?;
    let manifests = stage
        .asked
        .tree
        .under(paths::ROOT)
        .iter()
        .map(|path| paths::split(path))
        .filter(|(_, name)| *name == "package.json");
    for dir in manifests.map(|(dir, _)| dir).filter(|dir| stage.copy.root.join(dir).is_dir()) {
        mirror(stage, &stage.own_root().join(dir).join(PACKAGES), &stage.copy.root.join(dir).join(PACKAGES))?;
    }
    // As under npm, the project's own programs come first.
    let own = stage.folders().into_iter().map(|folder| stage.copy.root.join(folder).join(PACKAGES).join(".bin"));
    let inherited = std::env::var_os("PATH").unwrap_or_default();
    let path = std::env::join_paths(own.chain(std::env::split_paths(&inherited))).map_err(Error::new)?;
    stage.env.extend([("PATH", path), ("NODE_PATH", "".into()), ("npm_config_offline", "true".into())]);
    Ok(())
}

fn mirror(stage: &Stage, from: &Path, to: &Path) -> Result<()> {
    for entry in paths::children(from) {
        let (name, real) = (paths::file_name(&entry), paths::resolve(&entry));
        fs_err::create_dir_all(to)?;
        let own = real.strip_prefix(stage.own_root()).ok().filter(|own| !own.iter().any(|part| part == PACKAGES));
        match own {
            // Runners write there.
            _ if name.starts_with(".vite") || name == ".cache" => {}
            _ if name.starts_with('@') => mirror(stage, &entry, &to.join(name))?,
            Some(own) if !stage.copy.root.join(own).exists() => {}
            Some(own) => copy::link(&stage.copy.root.join(own), &to.join(name))?,
            None => copy::link(&real, &to.join(name))?,
        }
    }
    Ok(())
}

/// For runners whose ids start with the file, and that take files to run.
pub fn only_failing_files(command: &str, stage: &mut Stage) -> Result<String> {
    let files: std::collections::BTreeSet<&str> = stage.ids().filter_map(|id| id.split(" > ").next()).collect();
    // Right after an option, a file might be taken for its value.
    let words = ["--passWithNoTests=true"].into_iter().chain(files);
    Ok(crate::verify::rerun::with_words(command, words.map(str::to_owned)))
}
