//! A write to one path, by an edit tool or by a shell command.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::answer::Answer;
use super::scene::{Scene, Site};
use crate::base::yaml::{self, Yaml};
use crate::base::{Result, paths};
use crate::gate::{Verdict, action, angular};
use crate::plan::{self, Status};
use crate::project::config::{Config, Gate};
use crate::project::feature::{ACTIVE_SPEC, FEATURE_JSON};
use crate::project::layout::{self, Role};
use crate::record::activity::Act;
use crate::record::state_file::GATE_KEYS;
use crate::record::{plan_gate, session};
use crate::shell::How;
use crate::workflow::Workspace;

#[derive(Clone, Copy)]
pub enum Means<'a> {
    Tool,
    /// With the text of the whole command.
    Shell(How, &'a str),
}

pub struct Target<'a> {
    pub site: Rc<Site>,
    full: PathBuf,
    /// From the project's root.
    pub path: String,
    pub role: Role,
    pub means: Means<'a>,
}

impl<'a> Target<'a> {
    /// `None` when the path is in no project.
    pub fn of(scene: &Scene, path: &Path, means: Means<'a>) -> Option<Self> {
        // Removing a symlink leaves what it points to alone.
        let full = match (means, path.parent().zip(path.file_name())) {
            (Means::Shell(How::Remove, _), Some((folder, name))) => scene.resolve(folder).join(name),
            _ => scene.resolve(path),
        };
        let starts_at_itself =
            matches!(means, Means::Shell(how, _) if how != How::Remove || full == scene.cwd) && full.is_dir();
        let site = scene.site(if starts_at_itself { &full } else { full.parent()? })?;
        let (path, workspace) = (site.project.relative(&full), site.workspace().ok());
        let role = layout::role(
            &site.project.root,
            workspace.map_or(&Config::default(), |workspace| &workspace.config),
            &path,
        );
        let is_own_plan = || {
            workspace.and_then(|workspace| workspace.feature.as_ref()).is_some_and(|feature| {
                path == feature.path
                    || (layout::is_under(&path, &feature.path)
                        && paths::is_markdown(&path)
                        && feature.path != crate::project::TASK_FOLDER)
            })
        };
        let role = match role {
            Role::Markdown if is_own_plan() => Role::Plan,
            Role::Markdown if workspace.is_some_and(|workspace| workspace.spec().delivers_documents()) => Role::Source,
            role => role,
        };
        Some(Self { site, full, path, role, means })
    }

    pub fn is_ignored(&self) -> bool {
        let may_be_folder = matches!(self.means, Means::Shell(How::Remove | How::Copy, _));
        self.site.project.ignores(&self.full, may_be_folder)
    }

    pub fn judge(&self, scene: &Scene) -> Answer {
        let (path, is_judge) = (&self.path, scene.event.agent().is_some_and(|agent| agent.only_judges()));
        let verdict = match self.role {
            Role::Record => Verdict::Deny(format!(
                "{path} is written by phasegate alone; you may read it.\nNext: `phasegate status` says what opens \
                 each gate."
            )),
            Role::Source | Role::Config | Role::Plan if is_judge && !self.is_ignored() => judge_changes_nothing(path),
            _ if self.opts_out() => {
                Verdict::Ask(format!("The agent wants to remove {path}, without which the gates would be idle."))
            }
            Role::Config => {
                Verdict::Ask(format!("The agent wants to change {path}, which sets what the gates ask of it."))
            }
            Role::State if self.changes_gates(scene) => Verdict::Deny(format!(
                "`build_gate` and `review_gate` in {path} are written by phasegate alone. Its other keys may be \
                 changed with the Edit tool.\nNext: `phasegate build finish`, or /phasegate:review."
            )),
            Role::Plan if self.completes_task(scene) => Verdict::Deny(format!(
                "A task is complete only when its validator has passed it, so {path} keeps its status.\nNext: \
                 dispatch phasegate:validator with the task's id, or have the user run `phasegate task done ID`."
            )),
            Role::Source => {
                return self.site.answer(
                    self.site
                        .workspace()
                        .and_then(|workspace| self.judge_source(scene, workspace))
                        .or_else(|error| if self.is_ignored() { Ok((None, Verdict::Pass)) } else { Err(error) }),
                );
            }
            _ => Verdict::Pass,
        };
        self.site.rule(verdict)
    }

    fn judge_source(&self, scene: &Scene, workspace: &Workspace) -> Result<(Option<Gate>, Verdict)> {
        if workspace.is_idle() {
            return Ok((None, Verdict::Pass));
        }
        workspace.glance_at_plan();
        let (gate, verdict) = if workspace.config.exempt.matches(&self.path) {
            (Gate::Plan, Verdict::Pass)
        } else {
            action::write(&self.path, &workspace.standing(Gate::Plan)?, &workspace.standing(Gate::PlanCheck)?)
        };
        let facts = workspace.plan_facts().ok().flatten();
        let is_doubted = facts.is_some_and(|facts| facts.foreign_record == Some(plan_gate::Status::Fail))
            && workspace.standing(Gate::PlanCheck)?.state == crate::gate::State::Pass;
        let (gate, verdict) = match verdict {
            Verdict::Pass if is_doubted => (
                Gate::PlanCheck,
                Verdict::Warn(
                    "Another tool's .plan-gate.md says FAIL for this plan.\nNext: read it, or run `phasegate check`."
                        .to_owned(),
                ),
            ),
            verdict => (gate, verdict),
        };
        let guarded = self.angular_objection(scene, workspace).map_or(Verdict::Pass, Verdict::Deny);

        let is_repeat = || {
            !session::first_time(
                &workspace.store,
                scene.event.session(),
                &format!("{} {}", gate.key(), facts.map_or("", |facts| &facts.fingerprint)),
            )
        };
        Ok(match verdict {
            Verdict::Pass if guarded == Verdict::Pass => (None, Verdict::Pass),
            _ if self.resolves_conflict() || self.only_tidies(scene, workspace) || self.is_ignored() => {
                (None, Verdict::Pass)
            }
            Verdict::Deny(_) => (Some(gate), verdict),
            _ if guarded != Verdict::Pass => (None, guarded),
            Verdict::Warn(_) if is_repeat() => (None, Verdict::Pass),
            _ => (Some(gate), verdict),
        })
    }

    /// Notes a write that may go ahead, so that the session answers for it at its Stop.
    pub fn note(&self, scene: &Scene) -> Answer {
        let counts =
            matches!(self.role, Role::Source | Role::Config) && !self.site.workspace().is_ok_and(Workspace::is_idle);
        match counts.then(|| scene.note(&self.site, &Act::Wrote(self.path.clone()))) {
            Some(Err(error)) => Answer::notice(format!("this edit is not being tracked: {error}")),
            _ => Answer::default(),
        }
    }

    /// A squash or a popped stash leaves conflicts with no merge in progress, so the file's own markers count too.
    fn resolves_conflict(&self) -> bool {
        let has_markers = |text: &str| {
            ["<<<<<<< ", ">>>>>>> "].iter().all(|marker| text.lines().any(|line| line.starts_with(marker)))
        };
        self.site.project.repo.as_ref().is_some_and(|repo| repo.is_mid_merge() || has_markers(&self.text_before()))
    }

    /// Whether this removes only what is nobody's work: by-products, a script's strays, a folder without source.
    fn only_tidies(&self, scene: &Scene, workspace: &Workspace) -> bool {
        let is_stray = || {
            session::read(&workspace.store, scene.event.session())
                .is_ok_and(|session| session.strays.contains(&self.path))
        };
        let holds_no_source = || {
            self.full.is_dir()
                && !workspace.spec().delivers_documents()
                && layout::holds_no_source(&workspace.project.root, &workspace.config, &self.full)
        };
        matches!(self.means, Means::Shell(How::Remove, _))
            && (layout::is_disposable(&self.path) || is_stray() || holds_no_source())
    }

    /// Whether this removes what opts the project in, or what names its feature.
    fn opts_out(&self) -> bool {
        let is_gated =
            || !self.site.project.has_config && self.site.workspace().is_ok_and(|workspace| !workspace.is_idle());
        let is_marker =
            |marker: &&str| layout::is_under(marker, &self.path) && self.site.project.root.join(marker).exists();
        matches!(self.means, Means::Shell(How::Remove, _))
            && [FEATURE_JSON, ACTIVE_SPEC, "design/spec/overview.md"].iter().any(is_marker)
            && is_gated()
    }

    fn text_before(&self) -> String {
        self.site.project.read(&self.path).ok().flatten().unwrap_or_default()
    }

    fn changes_gates(&self, scene: &Scene) -> bool {
        let before = self.text_before();
        let mentions_gate =
            |text: &str| GATE_KEYS.iter().any(|key| text.to_ascii_lowercase().replace('-', "_").contains(key));
        match self.means {
            Means::Shell(How::Append, command) => mentions_gate(command),
            Means::Shell(How::Copy, _) => true,
            Means::Shell(_, command) => mentions_gate(command) || mentions_gate(&before),
            Means::Tool => {
                let gates = |text: &str| {
                    yaml::parse(text, &self.full, 1).map(|tree| {
                        tree.entries().iter().filter(|(key, _)| mentions_gate(key)).cloned().collect::<Vec<_>>()
                    })
                };
                let after = scene.event.text_after(&before);
                match (gates(&before), gates(&after)) {
                    (Ok(old), Ok(new)) => old != new,
                    // Mending a broken file must stay possible, as long as it brings no new line into a gate.
                    _ => gate_lines(&after).any(|line| gate_lines(&before).all(|old| old != line)),
                }
            }
        }
    }

    fn completes_task(&self, scene: &Scene) -> bool {
        if !layout::is_under(&self.path, "design/tasks") {
            return false;
        }
        let is_complete = |text: &str| {
            let status = yaml::frontmatter(text)
                .and_then(|matter| matter.parse(&self.full).ok())
                .as_ref()
                .map(|tree| tree.get("status"))
                .and_then(Yaml::text)
                .and_then(plan::parse_status);
            status == Some(Status::Complete)
        };
        let before = self.text_before();
        !is_complete(&before)
            && match self.means {
                Means::Tool => is_complete(&scene.event.text_after(&before)),
                Means::Shell(How::Remove, _) => false,
                Means::Shell(_, command) => {
                    let command = command.to_ascii_lowercase().replace(['"', '\'', ' '], "");
                    ["complete", "done"].iter().any(|word| {
                        ["status:", "status=", "pending/", "in_progress/", "blocked/", "pending,", "\\1"]
                            .iter()
                            .any(|lead| command.contains(&format!("{lead}{word}")))
                    })
                }
            }
    }

    fn angular_objection(&self, scene: &Scene, workspace: &Workspace) -> Option<String> {
        if !workspace.config.guard_angular || !angular::applies_to(&self.path) {
            return None;
        }
        let mut folders =
            self.full.ancestors().skip(1).take_while(|folder| folder.starts_with(&workspace.project.root));
        let path = paths::relative(folders.find(|folder| folder.join("angular.json").exists())?, &self.full);
        let before = self.text_before();
        let after = match self.means {
            Means::Tool => scene.event.text_after(&before),
            // What a command writes is in its text: a heredoc's lines, or one quoted word.
            Means::Shell(How::Replace | How::Append, command)
                if before.is_empty() && command.matches(".ts").count() == 1 =>
            {
                command
                    .split_once('\n')
                    .map_or_else(|| command.splitn(2, ['\'', '"']).last().unwrap_or_default(), |(_, lines)| lines)
                    .to_owned()
            }
            Means::Shell(..) => return None,
        };
        angular::objection(&path, &before, &after)
    }
}

pub fn judge_changes_nothing(what: &str) -> Verdict {
    Verdict::Deny(format!(
        "A reviewer, validator or plan checker changes nothing, so {what} stays as it is.\nNext: put the problem in \
         your report."
    ))
}

/// The lines of the two gates in a `state.yaml` that may not parse.
fn gate_lines(text: &str) -> impl Iterator<Item = &str> {
    let mut is_inside = false;
    text.lines()
        .filter(move |line| {
            if !line.starts_with([' ', '\t', '#']) && !line.is_empty() {
                is_inside = GATE_KEYS.iter().any(|key| line.to_ascii_lowercase().contains(key));
            }
            is_inside
        })
        .map(str::trim)
}
