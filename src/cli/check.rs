//! `phasegate check`

use std::io::Write;
use std::path::{Path, PathBuf};

use clap::ValueEnum;

use super::subject::{PlanSource, PlanSubject};
use super::{Exit, output};
use crate::base::{Result, escape};
use crate::gate::bulleted;
use crate::plan::{self, Format, Plan, Report, fix, render};
use crate::record::file;
use crate::workflow::{Workspace, plan_check};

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
    format: ReportFormat,
    /// The same as --format json
    #[arg(long, conflicts_with = "format")]
    json: bool,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, ValueEnum)]
enum ReportFormat {
    #[default]
    Human,
    Json,
    Markdown,
    Github,
    Sarif,
}

pub fn run(cwd: &Path, args: &Args) -> Result<Exit> {
    let mut subject = PlanSubject::of(cwd, args.path.as_deref())?;
    subject.options.strict |= args.strict;
    let format = if args.json { ReportFormat::Json } else { args.format };
    if args.fix {
        repair(&subject, format)?;
    }
    let plan = subject.load()?;
    let report = plan::check(&plan, &subject.options);
    print(&plan, &report, format);
    match &subject.source {
        PlanSource::Given(_) => Ok(Exit::open_if(report.passed())),
        PlanSource::Active(workspace) => record(workspace, &plan, &report, format),
    }
}

/// A check of the active plan counts as an iteration, and passes only if the plan checker has not rejected the plan.
fn record(workspace: &Workspace, plan: &Plan, report: &Report, format: ReportFormat) -> Result<Exit> {
    let feature = workspace.require_feature()?;
    if !workspace.project.root.join(&feature.path).exists() {
        return Ok(Exit::Shut);
    }
    let history = plan_check::record(workspace, feature, plan, report, None)?;
    if report.passed() && history.rejection.is_none() {
        return Ok(Exit::Done);
    }
    if let Some(rejection) = &history.rejection {
        let findings = bulleted(&rejection.findings, 20);
        print_remark(&format!("The plan checker's rejection stands until the plan changes:{findings}"), format);
    }
    if let Some(step) = plan_check::escalation(&history) {
        print_remark(&step.words(workspace.client, None), format);
    }
    Ok(Exit::Shut)
}

/// It goes to stderr when stdout is for a program.
fn print_remark(remark: &str, format: ReportFormat) {
    if format == ReportFormat::Human {
        output::line(remark);
    } else {
        output::warning(remark);
    }
}

fn print(plan: &Plan, report: &Report, format: ReportFormat) {
    let text = match format {
        ReportFormat::Human => return output::styled(&render::human(plan, report)),
        ReportFormat::Json => render::json(plan, report),
        ReportFormat::Markdown if plan.format == Format::Taskfolder => render::validation(plan, report),
        ReportFormat::Markdown => render::dimensions(plan, report),
        ReportFormat::Github => render::github(report),
        ReportFormat::Sarif => render::sarif(report),
    };
    output::verbatim(&text);
}

/// Makes the repairs that the findings offer.
fn repair(subject: &PlanSubject, format: ReportFormat) -> Result<()> {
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
            for change in &changes {
                print_change(name, change, format);
                has_changed = true;
            }
        }
        if !has_changed {
            break;
        }
    }
    Ok(())
}

/// It goes to stderr when stdout is for a program.
fn print_change(file: &str, change: &fix::Change, format: ReportFormat) {
    let removed = change.old.as_ref().map(|old| format!("  - {old}\n")).unwrap_or_default();
    let text = escape::printable(&format!("fixed {file}:{}\n{removed}  + {}\n", change.line, change.new));
    if format == ReportFormat::Human {
        output::line(&text);
    } else {
        let _ = write!(std::io::stderr(), "{text}");
    }
}
