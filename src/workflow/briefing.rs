//! What a build opens with, and the summary that a session starts with. A fault in one part leaves out only that part.

use serde::Serialize;

use super::Workspace;
use crate::base::{Error, Result, escape, paths};
use crate::dispatch::checklist;
use crate::gate::action::explain;
use crate::plan::Status;
use crate::project::config::Gate;
use crate::project::spec::Lens;
use crate::project::spec_list::SpecList;
use crate::record::checkpoint::{self, Checkpoint, Phase};
use crate::record::projects;

const SUMMARY_CHARS: usize = 2_400;
const SOLUTIONS: &str = "docs/solutions";
const CRITICAL_PATTERNS: &str = "docs/solutions/patterns/critical-patterns.md";
const LISTED_SOLUTIONS: usize = 30;
const OFFERS: &str = "offers.json";

#[derive(Debug, Clone, Serialize)]
pub struct Section {
    pub title: &'static str,
    pub lines: Vec<String>,
}

type Part = fn(&Workspace) -> Result<Vec<String>>;

fn warning(fault: &Error) -> String {
    format!("Warning: {fault}")
}

impl Workspace {
    pub fn briefing(&self) -> Vec<Section> {
        let parts: [(&str, Part); 9] = [
            ("Checkpoint", Self::checkpoint_part),
            ("Mode", Self::mode_part),
            ("Gates", Self::gates_part),
            ("Ready in the same wave", Self::wave_part),
            ("Deliverables", Self::deliverables_part),
            ("Checklists", Self::checklists_part),
            ("Visual references", Self::visuals_part),
            ("Steps", Self::steps_part),
            ("Project list", Self::registration_part),
        ];
        let section = |(title, part): (&'static str, Part)| Section {
            title,
            lines: part(self).unwrap_or_else(|fault| vec![warning(&fault)]),
        };
        parts.into_iter().map(section).filter(|section| !section.lines.is_empty()).collect()
    }

    fn checkpoint_line(&self, checkpoint: &Checkpoint) -> String {
        let short = |text: &str| escape::clipped(&escape::one_line(text), 80);
        let next =
            checkpoint.next_command.as_ref().map(|command| format!(", next {}", short(command))).unwrap_or_default();
        let other_branch = checkpoint.branch.as_deref().filter(|branch| Some(*branch) != self.project.branch());
        let origin = other_branch
            .map(|branch| format!(" It is from another branch, {}, and may not apply here.", short(branch)));
        format!("Checkpoint: completed {}{next}.{}", short(&checkpoint.completed_phase), origin.unwrap_or_default())
    }

    fn checkpoint_part(&self) -> Result<Vec<String>> {
        let Some(checkpoint) = checkpoint::read(&self.project)? else { return Ok(Vec::new()) };
        let elsewhere = checkpoint.next_phase.as_ref().filter(|next| Phase::parse(next) != Some(Phase::Build));
        let elsewhere = elsewhere.map(|next| format!("Warning: it points to {next}, not to the build."));
        Ok([self.checkpoint_line(&checkpoint)]
            .into_iter()
            .chain(elsewhere)
            .chain(checkpoint.context.lines().map(str::to_owned))
            .collect())
    }

    fn mode_part(&self) -> Result<Vec<String>> {
        let documents = self.documents();
        let mode = match &self.feature {
            Some(feature) if documents.iter().any(|(name, _)| *name == "spec") => {
                format!("Spec-driven: {}", feature.id)
            }
            Some(feature) => format!("Not spec-driven: {} has no spec of its own.", feature.id),
            None => "Not spec-driven: no feature is active.".to_owned(),
        };
        let root = &self.project.root;
        let entries = paths::children_inside(root, SOLUTIONS.as_ref());
        let files = entries
            .into_iter()
            .flat_map(|path| if path.is_dir() && !path.is_symlink() { paths::children(&path) } else { vec![path] });
        let (patterns, solutions): (Vec<String>, Vec<String>) = files
            .map(|path| self.project.relative(&path))
            .filter(|path| paths::is_markdown(path))
            .partition(|path| path == CRITICAL_PATTERNS);
        let more = solutions
            .len()
            .checked_sub(LISTED_SOLUTIONS)
            .filter(|more| *more > 0)
            .map(|more| format!("- and {more} more in {SOLUTIONS}/"));
        let named = documents
            .into_iter()
            .chain(patterns.into_iter().map(|path| ("critical patterns", path)))
            .chain(solutions.into_iter().take(LISTED_SOLUTIONS).map(|path| ("past solution", path)));
        Ok([mode].into_iter().chain(named.map(|(name, path)| format!("- {name}: {path}"))).chain(more).collect())
    }

    fn gates_part(&self) -> Result<Vec<String>> {
        let mut lines = Vec::new();
        for gate in [Gate::Plan, Gate::PlanCheck, Gate::Tests] {
            let standing = self.standing(gate)?;
            let (name, state) = (gate.name(), standing.state.name());
            match gate {
                Gate::Tests if !standing.is_waived => {}
                _ if standing.is_open() => lines.push(format!("- {name}: {state} ({})", standing.reason)),
                Gate::Plan => {
                    lines.push(format!("- {name}: {state} ({})", standing.reason));
                    lines.push(format!(
                        "Offer the user two ways on: plan first ({}), or go on without by their waiver, \
                         /phasegate:skip plan.",
                        standing.remedy
                    ));
                    break;
                }
                _ => lines.push(format!("- {name}: {state}: {}", explain(&standing))),
            }
        }
        Ok(lines)
    }

    fn wave_part(&self) -> Result<Vec<String>> {
        let list = SpecList::load(&self.project)?;
        let (waves, own) = (list.waves(), self.feature.as_ref().and_then(|feature| list.entry_of(feature)));
        let is_own = |id: &str| own.is_some_and(|own| own.id == id);
        let first = waves.waves.first().filter(|wave| own.is_none() || wave.iter().any(|spec| is_own(&spec.id)));
        let ready = first.into_iter().flatten().filter(|spec| spec.is_unstarted() && !is_own(&spec.id));
        let offer = |spec: &&crate::project::spec_list::Spec| {
            let name = spec
                .dir
                .as_deref()
                .and_then(|dir| dir.rsplit('/').next())
                .map_or_else(|| spec.id.to_lowercase(), str::to_owned);
            format!(
                "- {}: claude --worktree {}",
                escape::one_line(&format!("{} {}", spec.id, spec.title)),
                escape::shell_word(name.trim_start_matches('-'))
            )
        };
        Ok(ready.map(offer).chain(waves.faults.iter().map(warning)).collect())
    }

    fn deliverables_part(&self) -> Result<Vec<String>> {
        let (spec, types) = (self.spec(), self.spec().types());
        let mode = if types.contains(&Lens::Code) { "code mode" } else { "content mode" };
        let defaulted = spec
            .declared_types
            .is_empty()
            .then(|| "Warning: no `deliverable_types` in the spec's frontmatter, so it defaults to code.".to_owned());
        Ok([format!("{} ({mode})", Lens::list(&types))]
            .into_iter()
            .chain(defaulted)
            .chain(spec.faults.iter().map(warning))
            .collect())
    }

    fn checklists_part(&self) -> Result<Vec<String>> {
        self.spec()
            .types()
            .into_iter()
            .map(|lens| Ok(format!("{}:\n{}", lens.name(), checklist::text(&self.project, lens)?)))
            .collect()
    }

    fn visuals_part(&self) -> Result<Vec<String>> {
        Ok(match self.spec().visuals(&self.project) {
            _ if !self.spec().has_ui => Vec::new(),
            Some(visuals) if !visuals.is_empty() => visuals.iter().map(|visual| format!("- {visual}")).collect(),
            _ => vec![
                "Warning: the spec has a UI, but its `## Visual Reference` section is missing or empty. This is \
                 advisory."
                    .to_owned(),
            ],
        })
    }

    fn steps_part(&self) -> Result<Vec<String>> {
        let Some(feature) = &self.feature else { return Ok(Vec::new()) };
        let steps = self.steps(feature)?;
        let mut lines: Vec<String> = steps
            .iter()
            .map(|step| format!("- Phase {}: {} ({})", step.number, escape::one_line(&step.title), step.status_name()))
            .collect();
        if let Some(facts) = self.plan_facts()?.filter(|facts| facts.total > 0) {
            let phase = steps
                .iter()
                .find(|step| step.status != Status::Complete)
                .map(|step| format!("Phase {}, ", step.number))
                .unwrap_or_default();
            let place = facts.next_task.as_ref().map(|task| format!(" Resume at {phase}{task}.")).unwrap_or_default();
            lines.push(format!("{} of {} tasks done.{place}", facts.done, facts.total));
        }
        lines.extend(self.write_steps(feature, &steps).err().as_ref().map(warning));
        Ok(lines)
    }

    fn registration_part(&self) -> Result<Vec<String>> {
        if projects::location().is_err() || projects::list()?.contains(&self.project.root) {
            return Ok(Vec::new());
        }
        let is_new = self
            .store
            .update(OFFERS, |made: &mut std::collections::BTreeSet<String>| made.insert("register".to_owned()))?;
        Ok(is_new
            .then(|| {
                "Offer, this once, to run `phasegate register`: then `status --all` and `journal --all` cover this \
                 project."
                    .to_owned()
            })
            .into_iter()
            .collect())
    }

    /// Where things stand, short enough to open every session with.
    pub fn summary(&self) -> Result<String> {
        let short = |text: &str| escape::clipped(&escape::one_line(text), 200);
        let gates = self.standings()?;
        let mut lines = vec![match &self.feature {
            Some(feature) => short(&format!(
                "phasegate holds this project to plan, verify and review. Feature: {} ({})",
                feature.id, feature.path
            )),
            None => "phasegate holds this project to plan, verify and review. No feature is active.".to_owned(),
        }];
        lines.extend(
            gates.iter().map(|gate| short(&format!("- {}: {} ({})", gate.gate.name(), gate.state.name(), gate.reason))),
        );
        lines.extend(self.plan_facts()?.filter(|facts| facts.total > 0).map(|facts| {
            short(&format!(
                "Tasks: {} of {} done{}",
                facts.done,
                facts.total,
                facts.next_task.as_ref().map(|task| format!("; next is {task}")).unwrap_or_default()
            ))
        }));
        lines.push("For a full test run use `phasegate verify`: no other run counts.".to_owned());
        lines.push(short(&format!("Next: {}", self.next_step(&gates)?)));
        match checkpoint::read(&self.project) {
            Ok(checkpoint) => lines.extend(
                checkpoint.into_iter().flat_map(|checkpoint| [self.checkpoint_line(&checkpoint), checkpoint.context]),
            ),
            Err(fault) => lines.push(warning(&fault)),
        }
        Ok(escape::clipped(lines.join("\n").trim_end(), SUMMARY_CHARS))
    }
}
