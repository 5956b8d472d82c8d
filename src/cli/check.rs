//! `phasegate check`

use std::io::Write;
use std::path::{Path, PathBuf};

use clap::ValueEnum;

use super::{Exit, output};
use crate::base::{Error, Result, escape, paths};
use crate::plan::{self, Format, Options, Plan, Report, fix, render};
use crate::record::file;

/// One repair can uncover another: a task that gets its id is read for the first time.
const FIX_ROUNDS: usize = 4;

#[derive(clap::Args)]
pub struct Args {
    /// A plan file, a feature or task folder, or a project with design/ [default: the active plan]
    path: Option<PathBuf>,
    /// Make errors of the rules on completeness, testability and clarity
    #[arg(long)]
    strict: bool,
    /// Repair what is mechanical and certain, and show each change
    #[arg(long)]
    fix: bool,
    /// How to print the report
    #[arg(long, value_enum, default_value_t)]
    format: Output,
    /// The same as --format json
    #[arg(long, conflicts_with = "format")]
    json: bool,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
pub enum Output {
    #[default]
    Human,
    Json,
    Markdown,
    Github,
    Sarif,
}

pub fn run(cwd: &Path, args: &Args) -> Result<Exit> {
    let (root, target) = locate(cwd, args.path.as_deref())?;
    let options = Options { strict: args.strict, ..Options::default() };
    let format = if args.json { Output::Json } else { args.format };
    if args.fix {
        repair(&root, &target, &options, format)?;
    }
    let plan = plan::load(&root, &target)?;
    let report = plan::check(&plan, &options);
    print(&plan, &report, format);
    Ok(if report.passed() { Exit::Done } else { Exit::Shut })
}

pub fn print(plan: &Plan, report: &Report, format: Output) {
    let text = match format {
        Output::Human => return output::styled(&render::human(plan, report)),
        Output::Json => render::json(plan, report),
        Output::Markdown if plan.format == Format::Taskfolder => render::validation(plan, report),
        Output::Markdown => render::dimensions(plan, report),
        Output::Github => render::github(report),
        Output::Sarif => render::sarif(report),
    };
    print_verbatim(&text);
}

/// Prints text that its renderer has made safe already.
pub fn print_verbatim(text: &str) {
    if !text.is_empty() {
        let _ = writeln!(std::io::stdout().lock(), "{}", text.trim_end_matches('\n'));
    }
}

/// The project's root and the resolved plan, for a PATH.
pub fn locate(cwd: &Path, path: Option<&Path>) -> Result<(PathBuf, PathBuf)> {
    let path = path.ok_or_else(|| Error::new("give the path of a plan"))?;
    let target = paths::resolve_under(cwd, path);
    if !target.exists() {
        return Err(Error::in_file(path, "no such file or folder"));
    }
    let folder = if target.is_dir() { &target } else { target.parent().unwrap_or(&target) };
    let is_project = |folder: &&Path| {
        [".git", ".phasegate.yaml", ".specify", "design/spec/overview.md"].iter().any(|mark| folder.join(mark).exists())
    };
    let root = folder.ancestors().find(is_project).unwrap_or_else(|| base_outside_a_project(folder));
    Ok((root.to_owned(), target))
}

/// The folder above the one in which a toolkit keeps its plans, else the plan's own.
fn base_outside_a_project(folder: &Path) -> &Path {
    let above = |names: &[&str], depth: usize| {
        folder.ancestors().take(depth).find(|home| names.contains(&paths::file_name(home)))?.parent()
    };
    above(&[".kiro", "openspec", ".planning", ".dev"], 5)
        .or_else(|| above(&["docs"], 3))
        .or_else(|| above(&["specs", "design"], 2))
        .or_else(|| above(&["tasks"], 1))
        .unwrap_or(folder)
}

/// Makes the repairs that the findings offer. The changes go to stderr when stdout is for a program.
fn repair(root: &Path, target: &Path, options: &Options, format: Output) -> Result<()> {
    for _ in 0..FIX_ROUNDS {
        let report = plan::check(&plan::load(root, target)?, options);
        let mut has_changed = false;
        for (name, repairs) in fix::repairs(&report) {
            let mut changes = Vec::new();
            file::edit(root, &root.join(name), |source| {
                let (repaired, made) = fix::apply(source, &repairs);
                changes = made;
                Ok(repaired)
            })?;
            has_changed |= !changes.is_empty();
            for fix::Change { line, old, new } in changes {
                let removed = old.map(|old| format!("  - {old}\n")).unwrap_or_default();
                let shown = escape::printable(&format!("fixed {name}:{line}\n{removed}  + {new}\n"));
                if format == Output::Human { output::line(&shown) } else { drop(write!(std::io::stderr(), "{shown}")) }
            }
        }
        if !has_changed {
            break;
        }
    }
    Ok(())
}
