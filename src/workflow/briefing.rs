//! What a build opens with, and the summary that a session starts with. A fault in one part leaves out only that part.

use std::collections::BTreeSet;

use serde::Serialize;

use super::{Workspace, active_plan, gate_status, next_step, state_steps};
use crate::base::{Error, Result, escape, paths};
use crate::client::Client;
use crate::dispatch::checklist;
use crate::gate::{GateStatus, Refusal};
use crate::plan::Status;
use crate::project::Project;
use crate::project::config::Gate;
use crate::project::spec::Lens;
use crate::project::spec_list::{ListedSpec, SpecList};
use crate::record::checkpoint::{self, Checkpoint, Phase};
use crate::record::projects;

const SUMMARY_CHARS: usize = 2_350;
const SUMMARY_LINE_CHARS: usize = 200;
const SOLUTIONS: &str = "docs/solutions";
const CRITICAL_PATTERNS: &str = "docs/solutions/patterns/critical-patterns.md";
const LISTED_SOLUTIONS: usize = 30;
const OFFERS: &str = "offers.state";

#[derive(Debug, Clone, Serialize)]
pub struct Section {
    pub title: &'static str,
    pub lines: Vec<String>,
}

pub fn sections(workspace: &Workspace) -> Vec<Section> {
    let contents = [
        ("Checkpoint", checkpoint_lines(workspace)),
        ("Mode", Ok(mode_lines(workspace))),
        ("Gates", gate_lines(workspace)),
        ("Ready in the same wave", wave_lines(workspace)),
        ("Deliverables", Ok(deliverable_lines(workspace))),
        ("Checklists", checklist_lines(workspace)),
        ("Visual references", Ok(visual_lines(workspace))),
        ("Steps", step_lines(workspace)),
        ("Project list", registration_lines(workspace)),
    ];
    let mut sections = Vec::new();
    for (title, lines) in contents {
        let lines = lines.unwrap_or_else(|fault| vec![warning(&fault)]);
        if !lines.is_empty() {
            sections.push(Section { title, lines });
        }
    }
    sections
}

fn warning(fault: &Error) -> String {
    format!("Warning: {fault}")
}

fn checkpoint_headline(workspace: &Workspace, checkpoint: &Checkpoint) -> String {
    let short = |text: &str| escape::short(text, 80);
    let completed = short(&checkpoint.completed_phase);
    let mut line = match &checkpoint.next_command {
        Some(command) => format!("Checkpoint: completed {completed}, next {}.", short(command)),
        None => format!("Checkpoint: completed {completed}."),
    };
    if let Some(branch) = checkpoint.branch.as_deref()
        && Some(branch) != workspace.project.branch()
    {
        line += &format!(" It is from another branch, {}, and may not apply here.", short(branch));
    }
    line
}

fn checkpoint_lines(workspace: &Workspace) -> Result<Vec<String>> {
    let Some(checkpoint) = checkpoint::read(&workspace.project)? else { return Ok(Vec::new()) };
    let mut lines = vec![checkpoint_headline(workspace, &checkpoint)];
    if let Some(next_phase) = &checkpoint.next_phase
        && Phase::parse(next_phase) != Some(Phase::Build)
    {
        lines.push(format!("Warning: it points to {next_phase}, not to the build."));
    }
    lines.extend(checkpoint.context.lines().map(str::to_owned));
    Ok(lines)
}

fn mode_lines(workspace: &Workspace) -> Vec<String> {
    let documents = active_plan::documents(workspace);
    let has_spec = documents.iter().any(|(name, _)| *name == "spec");
    let mode = match &workspace.feature {
        Some(feature) if has_spec => format!("Spec-driven: {}", feature.id),
        Some(feature) => format!("Not spec-driven: {} has no spec of its own.", feature.id),
        None => "Not spec-driven: no feature is active.".to_owned(),
    };
    let mut lines = vec![mode];
    for (name, path) in documents {
        lines.push(format!("- {name}: {path}"));
    }
    let mut solutions = solution_files(&workspace.project);
    if let Some(index) = solutions.iter().position(|path| path == CRITICAL_PATTERNS) {
        lines.push(format!("- critical patterns: {}", solutions.remove(index)));
    }
    for path in solutions.iter().take(LISTED_SOLUTIONS) {
        lines.push(format!("- past solution: {path}"));
    }
    if solutions.len() > LISTED_SOLUTIONS {
        lines.push(format!("- and {} more in {SOLUTIONS}/", solutions.len() - LISTED_SOLUTIONS));
    }
    lines
}

/// The Markdown files in the folder of past solutions, and one level below it.
fn solution_files(project: &Project) -> Vec<String> {
    let mut files = Vec::new();
    for path in paths::children_inside(&project.root, SOLUTIONS.as_ref()) {
        if path.is_dir() && !path.is_symlink() {
            files.extend(paths::children(&path));
        } else {
            files.push(path);
        }
    }
    files.iter().map(|path| project.relative(path)).filter(|path| paths::is_markdown(path)).collect()
}

fn gate_lines(workspace: &Workspace) -> Result<Vec<String>> {
    let plan = gate_status::of(workspace, Gate::Plan)?;
    let mut lines = vec![state_and_reason(&plan)];
    if !plan.is_open() {
        lines.push(format!("Offer the user the choice: {}.", plan.remedy.words(workspace.client, None)));
        return Ok(lines);
    }
    lines.push(gate_line(workspace.client, &gate_status::of(workspace, Gate::PlanCheck)?));
    // Before the build, the only news about the tests is a waiver.
    let tests = gate_status::of(workspace, Gate::Tests)?;
    if tests.is_waived {
        lines.push(gate_line(workspace.client, &tests));
    }
    Ok(lines)
}

fn gate_line(client: Client, status: &GateStatus) -> String {
    if status.is_open() {
        return state_and_reason(status);
    }
    format!("- {}: {}: {}", status.gate.name(), status.state.name(), Refusal::explaining("", status).text(client))
}

fn state_and_reason(status: &GateStatus) -> String {
    format!("- {}: {} ({})", status.gate.name(), status.state.name(), status.reason)
}

/// The other specs that could be built at the same time as the active one.
fn wave_lines(workspace: &Workspace) -> Result<Vec<String>> {
    let list = SpecList::load(&workspace.project)?;
    let waves = list.waves();
    let active = workspace.feature.as_ref().and_then(|feature| list.entry_of(feature));
    let is_active = |spec: &ListedSpec| active.is_some_and(|active| active.id == spec.id);
    let mut lines = Vec::new();
    if let Some(first_wave) = waves.waves.first()
        && (active.is_none() || first_wave.iter().any(|spec| is_active(spec)))
    {
        for spec in first_wave {
            if spec.is_unstarted() && !is_active(spec) {
                lines.push(worktree_offer(workspace.client, spec));
            }
        }
    }
    lines.extend(waves.faults.iter().map(warning));
    Ok(lines)
}

fn worktree_offer(client: Client, spec: &ListedSpec) -> String {
    let name = match &spec.dir {
        Some(dir) => paths::split(dir).1.to_owned(),
        None => spec.id.to_lowercase(),
    };
    let command = client.worktree_command(&escape::shell_word(name.trim_start_matches('-')));
    format!("- {}: {command}", escape::one_line(&format!("{} {}", spec.id, spec.title)))
}

fn deliverable_lines(workspace: &Workspace) -> Vec<String> {
    let spec = workspace.spec();
    let types = spec.types();
    let mode = if types.contains(&Lens::Code) { "code mode" } else { "content mode" };
    let mut lines = vec![format!("{} ({mode})", Lens::list(&types))];
    if spec.declared_types.is_empty() {
        lines.push("Warning: no `deliverable_types` in the spec's frontmatter, so it defaults to code.".to_owned());
    }
    lines.extend(spec.faults.iter().map(warning));
    lines
}

fn checklist_lines(workspace: &Workspace) -> Result<Vec<String>> {
    let mut lines = Vec::new();
    for lens in workspace.spec().types() {
        lines.push(format!("{}:\n{}", lens.name(), checklist::text(&workspace.project, lens)?));
    }
    Ok(lines)
}

fn visual_lines(workspace: &Workspace) -> Vec<String> {
    const MISSING: &str =
        "Warning: the spec has a UI, but its `## Visual Reference` section is missing or empty. This is advisory.";
    let spec = workspace.spec();
    if !spec.has_ui {
        return Vec::new();
    }
    let visuals = spec.visuals(&workspace.project).unwrap_or_default();
    if visuals.is_empty() {
        return vec![MISSING.to_owned()];
    }
    visuals.iter().map(|visual| format!("- {visual}")).collect()
}

/// Also puts the steps in `state.yaml`.
fn step_lines(workspace: &Workspace) -> Result<Vec<String>> {
    let Some(feature) = &workspace.feature else { return Ok(Vec::new()) };
    let steps = state_steps::steps(workspace, feature)?;
    let mut lines = Vec::new();
    for step in &steps {
        lines.push(format!("- Phase {}: {} ({})", step.number, escape::one_line(&step.title), step.status_name()));
    }
    if let Some(facts) = workspace.plan_facts()?.filter(|facts| facts.count().is_some()) {
        let open_step = steps.iter().find(|step| step.status != Status::Complete);
        let resume = match (&facts.next_task, open_step) {
            (Some(task), Some(step)) => format!(" Resume at Phase {}, {task}.", step.number),
            (Some(task), None) => format!(" Resume at {task}."),
            (None, _) => String::new(),
        };
        lines.push(format!("{} of {} tasks done.{resume}", facts.done, facts.total));
    }
    if let Err(fault) = state_steps::write_steps(workspace, feature, &steps) {
        lines.push(warning(&fault));
    }
    Ok(lines)
}

fn registration_lines(workspace: &Workspace) -> Result<Vec<String>> {
    const OFFER: &str =
        "Offer, this once, to run `phasegate register`: then `status --all` and `journal --all` cover this project.";
    let can_register = projects::location().is_ok() && !projects::list()?.contains(&workspace.project.root);
    if can_register && is_first_offer(workspace, "register") {
        return Ok(vec![OFFER.to_owned()]);
    }
    Ok(Vec::new())
}

/// Whether `topic` was never offered in this project. From now on it has been.
pub fn is_first_offer(workspace: &Workspace, topic: &str) -> bool {
    workspace.store.update(OFFERS, |offered: &mut BTreeSet<String>| offered.insert(topic.to_owned())).unwrap_or(false)
}

/// Where things stand, short enough to open every session with.
pub fn summary(workspace: &Workspace) -> Result<String> {
    let short = |text: &str| escape::short(text, SUMMARY_LINE_CHARS);
    let gates = gate_status::all(workspace)?;
    let feature = match &workspace.feature {
        Some(feature) => format!("Feature: {} ({})", feature.id, feature.path),
        None => "No feature is active.".to_owned(),
    };
    let mut lines = vec![short(&format!("phasegate holds this project to plan, verify and review. {feature}"))];
    for status in &gates {
        lines.push(short(&format!("- {}: {}", status.gate.name(), status.summary())));
    }
    if let Some(facts) = workspace.plan_facts()?.filter(|facts| facts.count().is_some()) {
        let next_task = facts.next_task.as_ref().map(|task| format!("; next is {task}")).unwrap_or_default();
        lines.push(short(&format!("Tasks: {} of {} done{next_task}", facts.done, facts.total)));
    }
    lines.push(
        "Test with `phasegate verify --quick`, and `phasegate verify` before the review: only its runs count."
            .to_owned(),
    );
    let next_step = next_step::of(workspace, &gates)?;
    lines.push(short(&next_step.sentence(workspace.client, None)));
    match checkpoint::read(&workspace.project) {
        Ok(Some(checkpoint)) => {
            lines.push(checkpoint_headline(workspace, &checkpoint));
            lines.push(checkpoint.context);
        }
        Ok(None) => {}
        Err(fault) => lines.push(warning(&fault)),
    }
    Ok(escape::clipped(lines.join("\n").trim_end(), SUMMARY_CHARS))
}
