//! What a build opens with, and the summary that a session starts with. A fault in one part leaves out only that part.

use std::collections::BTreeSet;

use serde::Serialize;

use super::{Workspace, active_plan, gate_status, state_steps};
use crate::base::{Error, Result, escape, paths};
use crate::dispatch::checklist;
use crate::gate::Refusal;
use crate::plan::Status;
use crate::project::config::Gate;
use crate::project::spec::Lens;
use crate::project::spec_list::SpecList;
use crate::record::checkpoint::{self, Checkpoint, Phase};
use crate::record::projects;

const SUMMARY_CHARS: usize = 2_350;
const SOLUTIONS: &str = "docs/solutions";
const CRITICAL_PATTERNS: &str = "docs/solutions/patterns/critical-patterns.md";
const LISTED_SOLUTIONS: usize = 30;
const OFFERS: &str = "offers.state";

#[derive(Debug, Clone, Serialize)]
pub struct Section {
    pub title: &'static str,
    pub lines: Vec<String>,
}

type Part = fn(&Workspace) -> Result<Vec<String>>;

fn warning(fault: &Error) -> String {
    format!("Warning: {fault}")
}

pub fn sections(workspace: &Workspace) -> Vec<Section> {
    let parts: [(&str, Part); 9] = [
        ("Checkpoint", checkpoint_part),
        ("Mode", mode_part),
        ("Gates", gates_part),
        ("Ready in the same wave", wave_part),
        ("Deliverables", deliverables_part),
        ("Checklists", checklists_part),
        ("Visual references", visuals_part),
        ("Steps", steps_part),
        ("Project list", registration_part),
    ];
    let section = |(title, part): (&'static str, Part)| Section {
        title,
        lines: part(workspace).unwrap_or_else(|fault| vec![warning(&fault)]),
    };
    parts.into_iter().map(section).filter(|section| !section.lines.is_empty()).collect()
}

fn checkpoint_line(workspace: &Workspace, checkpoint: &Checkpoint) -> String {
    let short = |text: &str| escape::short(text, 80);
    let next = checkpoint.next_command.as_ref().map(|command| format!(", next {}", short(command))).unwrap_or_default();
    let other_branch = checkpoint.branch.as_deref().filter(|branch| Some(*branch) != workspace.project.branch());
    let origin =
        other_branch.map(|branch| format!(" It is from another branch, {}, and may not apply here.", short(branch)));
    format!("Checkpoint: completed {}{next}.{}", short(&checkpoint.completed_phase), origin.unwrap_or_default())
}

fn checkpoint_part(workspace: &Workspace) -> Result<Vec<String>> {
    let Some(checkpoint) = checkpoint::read(&workspace.project)? else { return Ok(Vec::new()) };
    let elsewhere = checkpoint.next_phase.as_ref().filter(|next| Phase::parse(next) != Some(Phase::Build));
    let elsewhere = elsewhere.map(|next| format!("Warning: it points to {next}, not to the build."));
    let context = checkpoint.context.lines().map(str::to_owned);
    Ok([checkpoint_line(workspace, &checkpoint)].into_iter().chain(elsewhere).chain(context).collect())
}

fn mode_part(workspace: &Workspace) -> Result<Vec<String>> {
    let documents = active_plan::documents(workspace);
    let mode = match &workspace.feature {
        Some(feature) if documents.iter().any(|(name, _)| *name == "spec") => {
            format!("Spec-driven: {}", feature.id)
        }
        Some(feature) => format!("Not spec-driven: {} has no spec of its own.", feature.id),
        None => "Not spec-driven: no feature is active.".to_owned(),
    };
    let root = &workspace.project.root;
    let entries = paths::children_inside(root, SOLUTIONS.as_ref());
    let files = entries
        .into_iter()
        .flat_map(|path| if path.is_dir() && !path.is_symlink() { paths::children(&path) } else { vec![path] });
    let (patterns, solutions): (Vec<String>, Vec<String>) = files
        .map(|path| workspace.project.relative(&path))
        .filter(|path| paths::is_markdown(path))
        .partition(|path| path == CRITICAL_PATTERNS);
    let more = solutions.len().saturating_sub(LISTED_SOLUTIONS);
    let more = (more > 0).then(|| format!("- and {more} more in {SOLUTIONS}/"));
    let named = documents
        .into_iter()
        .chain(patterns.into_iter().map(|path| ("critical patterns", path)))
        .chain(solutions.into_iter().take(LISTED_SOLUTIONS).map(|path| ("past solution", path)));
    Ok([mode].into_iter().chain(named.map(|(name, path)| format!("- {name}: {path}"))).chain(more).collect())
}

fn gates_part(workspace: &Workspace) -> Result<Vec<String>> {
    let mut lines = Vec::new();
    for gate in [Gate::Plan, Gate::PlanCheck, Gate::Tests] {
        let standing = gate_status::of(workspace, gate)?;
        let (name, state) = (gate.name(), standing.state.name());
        match gate {
            Gate::Tests if !standing.is_waived => {}
            _ if standing.is_open() => lines.push(format!("- {name}: {state} ({})", standing.reason)),
            Gate::Plan => {
                lines.push(format!("- {name}: {state} ({})", standing.reason));
                lines.push(format!("Offer the user the ways on: {}.", standing.remedy));
                break;
            }
            _ => lines.push(format!("- {name}: {state}: {}", Refusal::explaining("", &standing))),
        }
    }
    Ok(lines)
}

fn wave_part(workspace: &Workspace) -> Result<Vec<String>> {
    let list = SpecList::load(&workspace.project)?;
    let (waves, own) = (list.waves(), workspace.feature.as_ref().and_then(|feature| list.entry_of(feature)));
    let is_own = |id: &str| own.is_some_and(|own| own.id == id);
    let first = waves.waves.first().filter(|wave| own.is_none() || wave.iter().any(|spec| is_own(&spec.id)));
    let ready = first.into_iter().flatten().filter(|spec| spec.is_unstarted() && !is_own(&spec.id));
    let offer = |spec: &&crate::project::spec_list::Spec| {
        let name = spec.dir.as_deref().map_or_else(|| spec.id.to_lowercase(), |dir| paths::split(dir).1.to_owned());
        format!(
            "- {}: claude --worktree {}",
            escape::one_line(&format!("{} {}", spec.id, spec.title)),
            escape::shell_word(name.trim_start_matches('-'))
        )
    };
    Ok(ready.map(offer).chain(waves.faults.iter().map(warning)).collect())
}

fn deliverables_part(workspace: &Workspace) -> Result<Vec<String>> {
    let (spec, types) = (workspace.spec(), workspace.spec().types());
    let mode = if types.contains(&Lens::Code) { "code mode" } else { "content mode" };
    let mut lines = vec![format!("{} ({mode})", Lens::list(&types))];
    if spec.declared_types.is_empty() {
        lines.push("Warning: no `deliverable_types` in the spec's frontmatter, so it defaults to code.".to_owned());
    }
    Ok(lines.into_iter().chain(spec.faults.iter().map(warning)).collect())
}

fn checklists_part(workspace: &Workspace) -> Result<Vec<String>> {
    let part = |lens: Lens| Ok(format!("{}:\n{}", lens.name(), checklist::text(&workspace.project, lens)?));
    workspace.spec().types().into_iter().map(part).collect()
}

fn visuals_part(workspace: &Workspace) -> Result<Vec<String>> {
    let lacking =
        "Warning: the spec has a UI, but its `## Visual Reference` section is missing or empty. This is advisory.";
    Ok(match workspace.spec().visuals(&workspace.project) {
        _ if !workspace.spec().has_ui => Vec::new(),
        Some(visuals) if !visuals.is_empty() => visuals.iter().map(|visual| format!("- {visual}")).collect(),
        _ => vec![lacking.to_owned()],
    })
}

fn steps_part(workspace: &Workspace) -> Result<Vec<String>> {
    let Some(feature) = &workspace.feature else { return Ok(Vec::new()) };
    let steps = state_steps::steps(workspace, feature)?;
    let mut lines: Vec<String> = steps
        .iter()
        .map(|step| format!("- Phase {}: {} ({})", step.number, escape::one_line(&step.title), step.status_name()))
        .collect();
    if let Some(facts) = workspace.plan_facts()?.filter(|facts| facts.count().is_some()) {
        let open = steps.iter().find(|step| step.status != Status::Complete);
        let phase = open.map(|step| format!("Phase {}, ", step.number)).unwrap_or_default();
        let place = facts.next_task.as_ref().map(|task| format!(" Resume at {phase}{task}.")).unwrap_or_default();
        lines.push(format!("{} of {} tasks done.{place}", facts.done, facts.total));
    }
    lines.extend(state_steps::write_steps(workspace, feature, &steps).err().as_ref().map(warning));
    Ok(lines)
}

fn registration_part(workspace: &Workspace) -> Result<Vec<String>> {
    if projects::location().is_err() || projects::list()?.contains(&workspace.project.root) {
        return Ok(Vec::new());
    }
    let is_new = is_first_offer(workspace, "register");
    let offer =
        "Offer, this once, to run `phasegate register`: then `status --all` and `journal --all` cover this project.";
    Ok(Vec::from_iter(is_new.then(|| offer.to_owned())))
}

/// Whether `topic` was never offered in this project. From now on it has been.
pub fn is_first_offer(workspace: &Workspace, topic: &str) -> bool {
    workspace.store.update(OFFERS, |made: &mut BTreeSet<String>| made.insert(topic.to_owned())).unwrap_or(false)
}

/// Where things stand, short enough to open every session with.
pub fn summary(workspace: &Workspace) -> Result<String> {
    let short = |text: &str| escape::short(text, 200);
    let gates = gate_status::all(workspace)?;
    let feature = workspace.feature.as_ref().map(|feature| format!("Feature: {} ({})", feature.id, feature.path));
    let feature = feature.as_deref().unwrap_or("No feature is active.");
    let mut lines = vec![short(&format!("phasegate holds this project to plan, verify and review. {feature}"))];
    lines.extend(gates.iter().map(|gate| short(&format!("- {}: {}", gate.gate.name(), gate.summary()))));
    if let Some(facts) = workspace.plan_facts()?.filter(|facts| facts.count().is_some()) {
        let next = facts.next_task.as_ref().map(|task| format!("; next is {task}")).unwrap_or_default();
        lines.push(short(&format!("Tasks: {} of {} done{next}", facts.done, facts.total)));
    }
    lines.push("For a full test run use `phasegate verify`: only its runs count.".to_owned());
    lines.push(short(&format!("Next: {}", gate_status::next_step(workspace, &gates)?)));
    match checkpoint::read(&workspace.project) {
        Ok(checkpoint) => lines.extend(
            checkpoint.into_iter().flat_map(|checkpoint| [checkpoint_line(workspace, &checkpoint), checkpoint.context]),
        ),
        Err(fault) => lines.push(warning(&fault)),
    }
    Ok(escape::clipped(lines.join("\n").trim_end(), SUMMARY_CHARS))
}
