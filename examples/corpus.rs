//! Measures the checker on a folder of real plans: `cargo run --example corpus -- FOLDER`.
//!
//! The folder holds `expected.tsv` (format, path, tasks, done, confident) and `defects.tsv` (path, kind, task ids).
//! Each plan lies under `FORMAT/PROJECT/`, which is taken as its root. The exit code is 1 if a measure is missed.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use phasegate::base::{Error, Result, paths, text};
use phasegate::plan::{self, CheckOptions, Plan, Report, Severity};

/// The kinds of defect that must be found, with the rule that finds each.
const MUST_FIND: [(&str, &str); 2] = [("duplicate-id", "duplicate-id"), ("parallel-same-file", "parallel-file")];
/// The kinds of defect for which a plan may fail.
const STRUCTURAL: [&str; 2] = ["duplicate-id", "dangling-dependency"];

type Row = Vec<String>;

#[derive(Default)]
struct Measure {
    met: usize,
    total: usize,
}

impl Measure {
    fn count(&mut self, is_met: bool, miss: impl FnOnce() -> String) {
        self.total += 1;
        self.met += usize::from(is_met);
        if !is_met {
            println!("miss: {}", miss());
        }
    }
}

fn main() -> ExitCode {
    let folder = std::env::args_os().nth(1).ok_or_else(|| Error::new("usage: corpus FOLDER"));
    match folder.and_then(|folder| measure(&paths::resolve(&std::path::absolute(folder)?))) {
        Ok(is_met) => ExitCode::from(u8::from(!is_met)),
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::from(2)
        }
    }
}

fn measure(corpus: &Path) -> Result<bool> {
    let defects = rows(&corpus.join("defects.tsv"), 3)?;
    let mut counts = Measure::default();
    let mut unsure = Measure::default();
    let mut found = Measure::default();
    let mut sound = Measure::default();
    let mut warnings = BTreeMap::<&str, (usize, usize)>::new();
    for row in rows(&corpus.join("expected.tsv"), 5)? {
        let path = &row[1];
        let (plan, report) = check(corpus, path)?;
        let counted =
            [plan.tasks.len(), plan.tasks.iter().filter(|task| task.is_done()).count()].map(|count| count.to_string());
        let (measure, label) = if row[4] == "yes" { (&mut counts, "") } else { (&mut unsure, " (not confident)") };
        measure.count(counted == row[2..4], || {
            format!("{path}{label}: {counted:?} tasks and done, expected {:?}", &row[2..4])
        });
        let listed: Vec<&Row> = defects.iter().filter(|defect| defect[0].starts_with(path)).collect();
        for defect in &listed {
            if let Some((_, rule)) = MUST_FIND.iter().find(|(kind, _)| *kind == defect[1]) {
                let names_all = |tasks: &[String]| defect[2].split(',').all(|id| tasks.iter().any(|task| task == id));
                let is_found = report.findings.iter().any(|finding| finding.rule == *rule && names_all(&finding.tasks));
                found.count(is_found, || format!("{path}: no {rule} for {}", defect[2]));
            }
        }
        if !listed.iter().any(|defect| STRUCTURAL.contains(&defect[1].as_str())) {
            sound.count(report.passed(), || {
                format!("{path} fails: {:?}", report.errors().map(|error| &error.message).collect::<Vec<_>>())
            });
        }
        for rule in plan::rule_names() {
            let count = report.with(Severity::Warning).filter(|warning| warning.rule == rule).count();
            let (findings, plans) = warnings.entry(rule).or_default();
            *findings += count;
            *plans += usize::from(count > 0);
        }
    }
    println!("counts equal, confident rows: {}/{}", counts.met, counts.total);
    println!("counts equal, other rows: {}/{}", unsure.met, unsure.total);
    println!("listed duplicate ids and file clashes found: {}/{}", found.met, found.total);
    println!("plans without a structural fault that pass: {}/{}", sound.met, sound.total);
    for (rule, (findings, plans)) in warnings.iter().filter(|(_, (findings, _))| *findings > 0) {
        println!("warnings of {rule}: {findings} in {plans} plans");
    }
    Ok([counts, found, sound].iter().all(|measure| measure.met == measure.total))
}

fn check(corpus: &Path, path: &str) -> Result<(Plan, Report)> {
    let project: PathBuf = Path::new(path).iter().take(2).collect();
    let plan = plan::load(&corpus.join(project), &corpus.join(path))?;
    let report = plan::check(&plan, &CheckOptions::default());
    Ok((plan, report))
}

fn rows(table: &Path, columns: usize) -> Result<Vec<Row>> {
    let row = |(index, line): (usize, &str)| {
        let row: Row = line.split('\t').map(str::to_owned).collect();
        if row.len() < columns {
            Err(Error::at_line(table, index + 1, format!("fewer than {columns} columns")))
        } else {
            Ok(row)
        }
    };
    text::read_existing(table)?.lines().enumerate().skip(1).filter(|(_, line)| !line.is_empty()).map(row).collect()
}
