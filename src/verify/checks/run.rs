//! Runs a check, in the user's checkout or in a confined copy of an earlier commit.

use std::path::{Path, PathBuf};
use std::time::Duration;

use super::check::Check;
use super::checker::Packages;
use super::complaints::{self, Complaint, tools_of};
use crate::base::{Error, Result, escape};
use crate::project::{Project, listing};
use crate::record::evidence::{CheckKind, Failure};
use crate::record::store::Store;
use crate::verify::copy::ScratchCopy;
use crate::verify::lines::Pattern;
use crate::verify::process::{self, End, Finished, Job};
use crate::verify::rerun_setup::{Rerun, RerunSetup};
use crate::verify::tree::Tree;
use crate::verify::{confine, interrupt, isolation, launch, rerun};

/// Each with what it shows that the check lacks here. They count only where it has no complaint.
const LACKS: [(&str, &str); 2] = [
    (
        concat!(
            r"(?:sh|dash|bash)(?:: line \d+|: \d+)?: \S+: (?:command )?not found$|is not recognized as an internal",
            r"|^make.*(?:Error 127$|: No such file or directory$)|python[\d.]*: No module named|Failed to spawn: ",
            r#"|^Command not found: |^error: no such command|is not installed for the toolchain|toolchain '.*' is not installed"#,
            r#"|^bundler: command not found|Command "\S+" not found|could not determine executable|npx canceled due to"#,
            r"|^Error \[ERR_MODULE_NOT_FOUND\]: Cannot find package|ESLint couldn't find the (?:plugin|config)",
        ),
        "its tool is not installed",
    ),
    (
        concat!(
            r"\b(?:ENOTFOUND|EAI_AGAIN|ENETUNREACH)\b|Could not resolve (?:host|all)|Failed to fetch (?:font|`)|dial tcp",
            r"|Temporary failure in name resolution|Network is unreachable|Unable to load the service index",
        ),
        "it needs the network",
    ),
];
/// Any number of complaints may follow from this one.
const LACKS_GENERATED_CODE: (&str, &str) = (
    concat!(
        r"(?:Cannot find (?:module|file)|Cannot read file|Could not resolve|Can't resolve|no required module provides)",
        r".*(?:generated|\.svelte-kit|\.prisma|\.nuxt|\.next/)|pattern \S+: no matching files found",
    ),
    "it needs generated code",
);
const ERROR_LINE: &str = r"(?:^|[ \[])(?:[\w.]*(?:Error|Exception)|error|ERROR)\b";
const SHOWN_LINES: usize = 15;

pub enum Verdict {
    Pass,
    /// Why it could not do its work.
    NotChecked(String),
    Fail(Objections),
}

pub struct Objections {
    /// Empty if its output names no file of the project in a way that we can read.
    pub complaints: Vec<Complaint>,
    /// The end of its output.
    pub last_lines: Vec<String>,
    /// By these, two runs are compared. With no complaints, they stand for the errors and the files in its output.
    pub keys: Vec<u64>,
}

/// With `live`, its output is shown as it comes.
pub fn here(tree: &Tree, check: &Check, limit: Duration, live: bool) -> Result<(Finished, Verdict)> {
    let finished = process::run(&job(&tree.project.root, check, Vec::new())?, limit, live)?;
    let verdict = judge(tree, check, &finished)?;
    Ok((finished, verdict))
}

/// The keys of what `check` objects to at the commit of `request`. An error says why that can't be told.
pub fn at_commit(request: &Rerun, check: &Check, store: &Store, limit: Duration) -> Result<Vec<u64>> {
    let deferral = interrupt::defer()?;
    let keys = in_copy(request, check, store, limit);
    drop(deferral);
    interrupt::check()?;
    keys
}

fn in_copy(request: &Rerun, check: &Check, store: &Store, limit: Duration) -> Result<Vec<u64>> {
    let project = request.tree.project;
    rerun::refuse_paths_into_checkout(project, request.commit, &check.job.script)?;
    let copy = ScratchCopy::of(project, request.commit, store)?;
    let mut setup = RerunSetup::new(request, &copy);
    rerun::copy_env_files(&setup)?;
    let needs = |packages: Packages| tools_of(check).iter().any(|tool| tool.packages == packages);
    if needs(Packages::Python) {
        (isolation::python::STEPS.isolate)(&mut setup)?;
    }
    if needs(Packages::Cargo) {
        isolation::cargo::isolate(&mut setup)?;
    }
    if needs(Packages::Node) || copy.root.join(&check.job.dir).join("package.json").exists() {
        isolation::node::isolate(&mut setup)?;
    }
    let mut job = job(&copy.root, check, setup.env)?;
    for name in ["GOLANGCI_LINT_CACHE", "STATICCHECK_CACHE", "RUBOCOP_CACHE_ROOT", "PYLINTHOME", "BLACK_CACHE_DIR"] {
        job.env.push((name, copy.scratch.temporary_folder().join(name).into()));
    }
    let run = confine::run(&copy.scratch, &job, limit, request.fallback)?;
    crate::debug_log!("the copy printed:\n{}", run.finished.output);
    let copied_project = Project::without_git(&copy.root);
    let files = listing::all(&copied_project)?;
    match judge(&Tree::of(&copied_project, files.iter().map(String::as_str)), check, &run.finished)? {
        Verdict::Pass => Ok(Vec::new()),
        Verdict::NotChecked(why) => Err(Error::new(format!("in the copy, {why}"))),
        Verdict::Fail(objections) => Ok(objections.keys),
    }
}

/// The project's own tools come first, as they do in CI, and nothing is installed on the way.
fn job(root: &Path, check: &Check, env: Vec<(&'static str, std::ffi::OsString)>) -> Result<Job> {
    let mut job = launch::job(root, &check.job);
    job.env.extend(env);
    let programs = if cfg!(windows) { "Scripts" } else { "bin" };
    let mut folders: Vec<PathBuf> = Vec::new();
    for above in job.folder.ancestors().take_while(|above| above.starts_with(root)) {
        folders.extend([
            above.join(".venv").join(programs),
            above.join("venv").join(programs),
            above.join("node_modules/.bin"),
        ]);
    }
    if let Some((_, path)) = job.env.iter().rfind(|(name, _)| *name == "PATH") {
        folders.extend(std::env::split_paths(path));
    }
    job.env.push(("PATH", std::env::join_paths(folders).map_err(Error::new)?));
    let settings = [
        ("UV_NO_SYNC", "1"),
        ("npm_config_yes", "false"),
        ("RUSTUP_AUTO_INSTALL", "0"),
        ("TURBO_FORCE", "true"),
        ("NX_SKIP_NX_CACHE", "true"),
        ("NX_DEFAULT_OUTPUT_STYLE", "static"),
        ("DOTNET_CLI_UI_LANGUAGE", "en"),
    ];
    job.env.extend(settings.map(|(name, value)| (name, value.into())));
    Ok(job)
}

fn judge(tree: &Tree, check: &Check, finished: &Finished) -> Result<Verdict> {
    let only_prints = check.kind == CheckKind::Format && tools_of(check).iter().any(|tool| tool.only_prints);
    let exited_with_zero = match finished.end {
        End::TimedOut => return Ok(Verdict::NotChecked("it ran into the time limit".to_owned())),
        End::Watching => return Ok(Verdict::NotChecked("it waits for changes instead of ending".to_owned())),
        End::Exited(Some(0)) if !only_prints => return Ok(Verdict::Pass),
        End::Exited(code) => code == Some(0),
    };
    let complaints = complaints::read(tree, check, &finished.output)?;
    if exited_with_zero && complaints.is_empty() {
        return Ok(Verdict::Pass);
    }
    let lines: Vec<&str> = finished.output.lines().filter(|line| !line.trim().is_empty()).collect();
    let lacks = LACKS.into_iter().filter(|_| complaints.is_empty()).chain([LACKS_GENERATED_CODE]);
    for (pattern, what) in lacks {
        let pattern = Pattern::new(pattern)?;
        if let Some(line) = lines.iter().find(|line| pattern.matches(line)) {
            return Ok(Verdict::NotChecked(format!("{what} ({})", escape::short(line, 120))));
        }
    }
    let mut keys: Vec<u64> = complaints.iter().map(Complaint::key).collect();
    if complaints.is_empty() {
        let error_line = Pattern::new(ERROR_LINE)?;
        let errors: Vec<&str> =
            lines.iter().copied().filter(|line| error_line.matches(line) && !line.starts_with("npm ")).collect();
        keys.push(Failure::new("", &errors.join("\n")).message_hash);
        keys.extend(complaints::mention_keys(tree, check, &finished.output));
    }
    let last_lines = lines[lines.len().saturating_sub(SHOWN_LINES)..].iter().map(|line| escape::short(line, 200));
    Ok(Verdict::Fail(Objections { complaints, last_lines: last_lines.collect(), keys }))
}
