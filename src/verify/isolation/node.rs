//! The copy gets a `node_modules` of links: to the installed packages, and to its own where those are the workspace's.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use crate::base::{Result, paths, text};
use crate::verify::rerun_setup::{Narrowing, RerunSetup};
use crate::verify::script;

const PACKAGES: &str = "node_modules";
const PROGRAMS: &str = ".bin";
const MAX_SHIM_BYTES: u64 = 64 << 10;

pub fn isolate(setup: &mut RerunSetup) -> Result<()> {
    setup.require_unchanged(|name| {
        name == "package.json"
            || name.starts_with("package-lock")
            || name.starts_with("pnpm-lock")
            || ["yarn.lock", "bun.lock"].contains(&name)
    })?;
    for path in setup.request.tree.under(paths::ROOT) {
        let (dir, name) = paths::split(path);
        if name == "package.json" && setup.copy.root.join(dir).is_dir() {
            mirror(setup, &Path::new(dir).join(PACKAGES))?;
        }
    }
    // As under npm, the project's own programs come first.
    let programs = setup.folders().into_iter().map(|dir| setup.copy.root.join(dir).join(PACKAGES).join(PROGRAMS));
    setup.set_search_path(programs.collect())?;
    setup.env.extend([
        ("NODE_PATH", "".into()),
        ("npm_config_offline", "true".into()),
        ("npm_config_update_notifier", "false".into()),
        ("NX_DAEMON", "false".into()),
        ("NX_NO_CLOUD", "true".into()),
        ("TURBO_DAEMON", "false".into()),
        ("TURBO_TELEMETRY_DISABLED", "1".into()),
        ("TURBO_NO_UPDATE_NOTIFIER", "1".into()),
        ("npm_config_verify_deps_before_run", "false".into()),
        ("pnpm_config_verify_deps_before_run", "false".into()),
        ("npm_config_logs_dir", setup.copy.scratch.temporary_folder().into()),
    ]);
    Ok(())
}

/// Gives the copy the entries of the user's `folder`, which is named from the root.
fn mirror(setup: &RerunSetup, folder: &Path) -> Result<()> {
    let holds_programs = folder.ends_with(PROGRAMS);
    for entry in paths::children(&setup.checkout().join(folder)) {
        let name = paths::file_name(&entry);
        let from_root = folder.join(name);
        // Runners write there.
        if name.starts_with(".vite") || name == ".cache" || name == ".tmp" {
            continue;
        }
        let target = paths::resolve(&entry);
        if name.starts_with('@') || name == PROGRAMS {
            mirror(setup, &from_root)?;
        } else if let Some(in_copy) = workspace_file_in_copy(setup, &target) {
            // Where the fork point lacks it, the link leads nowhere, and so to no program further along PATH.
            setup.copy.add_link(&from_root, &in_copy)?;
        } else if holds_programs && let Some(shim) = shim_for_copy(setup, &entry) {
            setup.copy.add_text(&from_root, &shim, &entry)?;
        } else {
            setup.copy.add_link(&from_root, &target)?;
        }
    }
    Ok(())
}

fn workspace_file_in_copy(setup: &RerunSetup, path: &Path) -> Option<PathBuf> {
    let from_root = path.strip_prefix(setup.checkout()).ok()?;
    let is_installed = from_root.iter().any(|part| part == PACKAGES);
    (!is_installed).then(|| setup.copy.root.join(from_root))
}

/// pnpm, and npm on Windows, write a script in place of a link. It finds its program from where it lies, or by the
/// checkout's path.
fn shim_for_copy(setup: &RerunSetup, program: &Path) -> Option<String> {
    if program.is_symlink() {
        return None;
    }
    let script = String::from_utf8(text::read_bytes(program, MAX_SHIM_BYTES).ok()??).ok()?;
    Some(script.replace(setup.checkout().to_str()?, setup.copy.root.to_str()?))
}

/// For Jest and Vitest, whose ids start with the file. A test may rest on those before it, so its file runs whole as a rule.
/// `no_coverage` is the option that keeps a threshold from failing so few tests.
pub fn only_files(
    command: &str,
    narrowing: &Narrowing,
    no_coverage: &str,
    as_argument: fn(&str) -> String,
) -> Result<String> {
    // An option that is given twice is refused, or becomes a list.
    let is_replaced = |word: &&str| ["--coverage", "--coverage.enabled", "--passWithNoTests"].contains(word);
    let command = &command.split(' ').filter(|word| !is_replaced(word)).collect::<Vec<_>>().join(" ");
    // Right after an option, a file might be taken for its value.
    let mut words = vec![no_coverage.to_owned(), "--passWithNoTests=true".to_owned()];
    // An id with no title is that of a file which failed as a whole.
    let titles: Option<Vec<&str>> = narrowing.names().map(|id| id.rsplit_once(" > ").map(|(_, title)| title)).collect();
    if narrowing.runs_tests_apart
        && let Some(titles) = titles
    {
        let patterns: Vec<String> = titles.into_iter().map(title_pattern).collect();
        words.push(format!("--testNamePattern={}", patterns.join("|")));
    }
    let files: BTreeSet<&str> = narrowing.names().filter_map(|id| id.split(" > ").next()).collect();
    words.extend(files.into_iter().map(as_argument));
    Ok(script::with_words(command, words))
}

/// A JavaScript pattern for the test whose id holds `title`. No two parts of it match the same text, since a pattern
/// that can match in many ways takes minutes to fail.
pub fn title_pattern(title: &str) -> String {
    // An id may be clipped, has its white space folded, and in TAP has backslashes added.
    let mut pattern = String::new();
    for character in title.trim_end_matches('…').chars() {
        let part = match character {
            ' ' => r"\s+",
            '\\' => r"\\*",
            _ if character.is_alphanumeric() => {
                pattern.push(character);
                continue;
            }
            // JavaScript's dot is half of such a character.
            _ if character.len_utf16() == 2 => "..",
            _ => ".",
        };
        if character != '\\' || !pattern.ends_with(part) {
            pattern += part;
        }
    }
    pattern
}

#[cfg(test)]
mod tests {
    use super::title_pattern;

    #[test]
    fn a_titles_pattern_has_one_part_for_each_sign() {
        assert_eq!(title_pattern("a --- b"), r"a\s+...\s+b");
        assert_eq!(title_pattern(r"(é) \\\#1🎉…"), r".é.\s+\\*.1..");
    }
}
