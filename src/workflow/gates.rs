//! Where each gate stands.

use std::collections::HashSet;

use super::{Workspace, verification};
use crate::base::yaml::Yaml;
use crate::base::{Error, Result};
use crate::gate::{self, Standing, State, next};
use crate::project::config::{Gate, Mode};
use crate::project::feature::{self, Feature};
use crate::project::git;
use crate::project::layout::{self, Role};
use crate::project::spec::Spec;
use crate::record::evidence::{EVIDENCE, Evidence};
use crate::record::state_file::{self, BUILD_GATE, REVIEW_GATE};

impl Workspace {
    pub fn standing(&self, gate: Gate) -> Result<Standing> {
        let mode = self.config.mode(gate, self.feature.as_ref().map(|feature| feature.format));
        if self.is_idle() {
            return Ok(Standing::off(gate, "no feature is active, so the gates are idle"));
        }
        if mode == Mode::Off {
            return Ok(Standing::off(gate, "turned off in .phasegate.yaml"));
        }
        let waiver = self.choice.waiver(gate);
        let standing = match gate {
            Gate::Plan => {
                self.plan_facts().map(|facts| gate::plan::plan(self.feature.as_ref().zip(facts), &self.candidates))
            }
            Gate::PlanCheck => self.plan_facts().map(gate::plan::plan_check),
            Gate::Tests => verification::survey(self).map(|survey| survey.standing()),
            Gate::Review => self.review_standing(),
        };
        // A waiver is the user's way past damage too.
        let standing = standing
            .or_else(|error| if waiver.is_some() { Ok(Standing::new(gate, State::Missing, "")) } else { Err(error) })?;
        Ok(standing.under(mode, waiver))
    }

    pub fn standings(&self) -> Result<[Standing; 4]> {
        let [plan, plan_check, tests, review] = Gate::ALL.map(|gate| self.standing(gate));
        Ok([plan?, plan_check?, tests?, review?])
    }

    pub fn shipping_standings(&self) -> Result<[Standing; 2]> {
        Ok([self.standing(Gate::Tests)?, self.standing(Gate::Review)?])
    }

    pub fn evidence(&self) -> Result<Evidence> {
        self.store.read(EVIDENCE)
    }

    pub fn next_step(&self, gates: &[Standing; 4]) -> Result<String> {
        let state =
            self.feature.as_ref().and_then(|feature| state_file::read(&self.project, feature).ok()).unwrap_or_default();
        let is_built = match state.get(BUILD_GATE).get("fingerprint").text() {
            Some(built) => built == self.content()?.fingerprint(),
            None => false,
        };
        let plan = self.plan_facts().ok().flatten();
        Ok(next::step(&next::Facts {
            gates,
            plan,
            is_idle: self.is_idle(),
            is_built,
            is_finalized: state.get("status").is("completed"),
        }))
    }

    /// Each feature that may have a record. A plan may be anywhere, so in a fresh clone only its record may tell of it.
    fn features_on_record(&self) -> Vec<Feature> {
        let root = &self.project.root;
        let tracked = git::tracked(root).unwrap_or_default().into_iter();
        let by_record = tracked
            .filter(|path| path.ends_with(layout::STATE_FILE) && layout::role(root, &self.config, path) == Role::State)
            .filter_map(|path| Some(Feature::at(path.rsplit_once('/')?.0, "its record")));
        // One that is known by its plan is judged only so, since only its spec can say whether Markdown counts.
        let mut features: Vec<Feature> = self.feature.iter().cloned().chain(feature::all(&self.project)).collect();
        let known: HashSet<String> = features.iter().map(|feature| feature.records.clone()).collect();
        features.extend(by_record.filter(|feature| !known.contains(&feature.records)));
        features
    }

    /// Here no gate opens on `state.yaml`, but `build finish` and the review will have to write it.
    pub fn fault_in_state_file(&self) -> Option<Error> {
        state_file::read(&self.project, self.feature.as_ref()?).err()
    }

    /// For CI: a `state.yaml` whose fingerprint matches counts as evidence, and the gates are never idle.
    pub fn standing_on_trust(&self, gate: Gate) -> Result<Standing> {
        let own = self.standing(gate)?;
        let key = match gate {
            Gate::Tests => BUILD_GATE,
            Gate::Review => REVIEW_GATE,
            Gate::Plan | Gate::PlanCheck => return Ok(own),
        };
        if (own.is_open() && !self.is_idle()) || own.state == State::Fail {
            return Ok(own);
        }
        let (snapshot, mut is_stale, mut unreadable) = (&self.content()?.snapshot, false, None);
        let [without_markdown, with_markdown] = [false, true].map(|with_markdown| snapshot.fingerprint(with_markdown));
        // A fresh clone often has no branch and no feature.json, so any feature's record may be the one.
        for feature in self.features_on_record() {
            let state = state_file::read(&self.project, &feature)
                .map_err(|error| _ = unreadable.get_or_insert(error))
                .unwrap_or_default();
            let Some(recorded) = state.get(key).get("fingerprint").text() else { continue };
            let fits = recorded == with_markdown
                || (recorded == without_markdown && !Spec::load(&self.project, Some(&feature)).delivers_documents());
            is_stale |= !fits;
            if let Some(state) = recorded_state(gate, state.get(key)).filter(|_| fits) {
                return Ok(Standing::new(
                    gate,
                    state,
                    format!("as recorded in {}", state_file::path(&self.project, &feature)),
                ));
            }
        }
        // The record that can't be read may be the one that fits.
        if let Some(error) = unreadable {
            return Err(error);
        }
        let (state, reason) = if is_stale {
            (State::Stale, format!("the recorded {key} is for other content"))
        } else {
            (State::Missing, format!("no state.yaml records an open {key}"))
        };
        let remedy = if gate == Gate::Tests {
            "run `phasegate verify` and `phasegate build finish`"
        } else {
            "/phasegate:review"
        };
        Ok(Standing::new(gate, state, reason).opened_by(format!("{remedy}, then commit state.yaml")))
    }
}

/// The state that a recorded gate amounts to, if that is an open one.
fn recorded_state(gate: Gate, record: &Yaml) -> Option<State> {
    let verdict = if gate == Gate::Tests {
        record.get("status").is("complete").then(|| record.get("verification"))?
    } else {
        record
    };
    let is_skipped = verdict.get("skipped").is("true") || verdict.get("status").is("skipped");
    if is_skipped { Some(State::Skipped) } else { verdict.get("status").is("pass").then_some(State::Pass) }
}
