//! `phasegate check`

use std::io::Write;
use std::path::{Path, PathBuf};

use clap::ValueEnum;

use super::subject::{Place, Subject};
use super::{Exit, output};
use crate::base::{Result, escape};
use crate::gate::bulleted;
use crate::plan::{self, Format, Plan, Report, fix, render};
use crate::record::file;
use crate::workflow::plan_check;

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
    let mut subject = Subject::of(cwd, args.path.as_deref())?;
    subject.options.strict |= args.strict;
    let format = if args.json { Output::Json } else { args.format };
    if args.fix {
        repair(&subject, format)?;
    }
    let plan = subject.load()?;
    let report = plan::check(&plan, &subject.options);
    print(&plan, &report, format);
    let Place::Active(workspace) = &subject.place else { return Ok(Exit::open_if(report.passed())) };
    let feature = workspace.require_feature()?;
    if !workspace.project.root.join(&feature.path).exists() {
        return Ok(Exit::Shut);
    }
    let history = plan_check::record(workspace, feature, &plan, &report, None)?;
    let rejection = history.rejection.as_ref().map(|rejection| {
        format!("The plan checker's rejection stands until the plan changes:{}", bulleted(&rejection.findings, 20))
    });
    for remark in rejection
        .into_iter()
        .chain(plan_check::escalation(&history).filter(|_| !report.passed() || history.rejection.is_some()))
    {
        if format == Output::Human { output::line(&remark) } else { output::warning(&remark) }
    }
    Ok(Exit::open_if(report.passed() && history.rejection.is_none()))
}

fn print(plan: &Plan, report: &Report, format: Output) {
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

/// Makes the repairs that the findings offer. The changes go to stderr when stdout is for a program.
fn repair(subject: &Subject, format: Output) -> Result<()> {
    for _ in 0..FIX_ROUNDS {
        let report = plan::check(&subject.load()?, &subject.options);
        let mut has_changed = false;
        for (name, repairs) in fix::repairs(&report) {
            let mut changes = Vec::new();
            file::edit(&subject.root, name.as_ref(), |source| {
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
