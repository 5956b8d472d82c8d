//! The order of a plan's tasks: what they declare, and what their format implies.
//!
//! Tasks are lined up in stages, and each stage waits for the whole of the one before it. That holds the implied order
//! in linear space. A declared dependency outranks the implied order: a task that waits for a later one moves
//! behind it.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use petgraph::algo::kosaraju_scc;
use petgraph::graph::{DiGraph, NodeIndex};

use super::model::{Plan, Task};

#[derive(Debug, Clone, Default)]
pub struct Graph {
    /// For each task, the tasks that it names.
    pub(super) declared: Vec<Vec<usize>>,
    /// Every task, after all that it depends on. A unit is one task, or the tasks of one cycle.
    pub(super) units: Vec<Unit>,
    pub(super) unit_of: Vec<usize>,
    pub(super) stages: Vec<Vec<usize>>,
}

#[derive(Debug, Clone)]
pub struct Unit {
    pub tasks: Vec<usize>,
    pub stage: usize,
    /// The earlier units that its tasks name.
    pub after: Vec<usize>,
    pub is_cycle: bool,
}

impl Graph {
    pub fn of(plan: &Plan) -> Graph {
        Self::with(plan, |task| &task.depends_on)
    }

    /// The order for someone who goes by the tasks' own marks and by what is said in words, and not by a diagram.
    pub(super) fn without_arrows(plan: &Plan) -> Graph {
        Self::with(plan, |task| &task.depends_on[..task.depends_on.len().saturating_sub(task.diagram_dependencies)])
    }

    fn with(plan: &Plan, named: fn(&Task) -> &[String]) -> Graph {
        let declared: Vec<Vec<usize>> =
            plan.tasks.iter().map(|task| sorted(named(task).iter().filter_map(|id| plan.find(id)))).collect();
        let mut graph = Graph { unit_of: vec![0; declared.len()], ..Graph::default() };
        let mut open_stage = None;
        for tasks in topological_order(plan, &declared) {
            let together = plan.tasks[tasks[0]].parallel_group;
            if together.is_none() || together != open_stage {
                graph.stages.push(Vec::new());
            }
            open_stage = together;
            let unit = graph.units.len();
            let stage = graph.stages.len() - 1;
            graph.stages[stage].extend(&tasks);
            for &task in &tasks {
                graph.unit_of[task] = unit;
            }
            let mut after = sorted(tasks.iter().flat_map(|&task| &declared[task]).map(|&named| graph.unit_of[named]));
            let is_cycle = after.pop_if(|last| *last == unit).is_some();
            graph.units.push(Unit { tasks, stage, after, is_cycle });
        }
        Graph { declared, ..graph }
    }

    /// The tasks that `task` waits for directly, declared or implied.
    pub fn prerequisites(&self, task: usize) -> Vec<usize> {
        let mut prerequisites = self.declared[task].clone();
        if let Some(previous) = self.stage_of(task).checked_sub(1) {
            prerequisites.extend(&self.stages[previous]);
        }
        sorted(prerequisites.into_iter())
    }

    /// For each task, whether all that it waits for, directly or not, is done.
    pub fn unblocked(&self, done: &[bool]) -> Vec<bool> {
        self.waits_for_any(|task| done.get(task) != Some(&true)).into_iter().map(|waits| !waits).collect()
    }

    /// For each task, whether it waits, directly or not, for one of `tasks`.
    pub fn downstream(&self, tasks: &[usize]) -> Vec<bool> {
        let tasks = sorted(tasks.iter().copied());
        self.waits_for_any(|task| tasks.binary_search(&task).is_ok())
    }

    /// A longest chain of tasks, first to last.
    pub fn critical_path(&self) -> Vec<usize> {
        let positions = self.chain_positions();
        let last = (0..positions.len()).max_by_key(|&unit| (positions[unit].depth, Reverse(unit)));
        let chain: Vec<usize> = std::iter::successors(last, |&unit| positions[unit].previous).collect();
        chain.iter().rev().flat_map(|&unit| &self.units[unit].tasks).copied().collect()
    }

    /// The tasks in waves: each waits only for tasks of earlier waves, cycles aside.
    pub fn parallel_groups(&self) -> Vec<Vec<usize>> {
        let positions = self.chain_positions();
        let mut waves = vec![Vec::new(); positions.iter().map(|step| step.depth + 1).max().unwrap_or(0)];
        for (task, &unit) in self.unit_of.iter().enumerate() {
            waves[positions[unit].depth].push(task);
        }
        waves
    }

    pub(super) fn stage_of(&self, task: usize) -> usize {
        self.units[self.unit_of[task]].stage
    }

    /// For each task, whether it waits, directly or not, for one that `is_source` accepts.
    fn waits_for_any(&self, is_source: impl Fn(usize) -> bool) -> Vec<bool> {
        let mut behind = vec![false; self.unit_of.len()];
        let mut holds_up = Vec::with_capacity(self.units.len());
        let mut first_source_stage = usize::MAX;
        for unit in &self.units {
            let has_source = unit.tasks.iter().any(|&task| is_source(task));
            let waits = unit.stage > first_source_stage
                || (unit.is_cycle && has_source)
                || unit.after.iter().any(|&earlier| holds_up[earlier]);
            if has_source {
                first_source_stage = first_source_stage.min(unit.stage);
            }
            holds_up.push(waits || has_source);
            for &task in &unit.tasks {
                behind[task] = waits;
            }
        }
        behind
    }

    fn chain_positions(&self) -> Vec<ChainPosition> {
        let mut positions: Vec<ChainPosition> = Vec::with_capacity(self.units.len());
        let mut deepest_of_stage: Vec<usize> = Vec::with_capacity(self.stages.len());
        for (position, unit) in self.units.iter().enumerate() {
            let implied = unit.stage.checked_sub(1).map(|stage| deepest_of_stage[stage]);
            let previous = unit
                .after
                .iter()
                .copied()
                .chain(implied)
                .max_by_key(|&earlier| (positions[earlier].depth, Reverse(earlier)));
            let depth = previous.map_or(0, |earlier| positions[earlier].depth + 1);
            positions.push(ChainPosition { depth, previous });
            match deepest_of_stage.get_mut(unit.stage) {
                Some(deepest) if positions[*deepest].depth < depth => *deepest = position,
                Some(_) => {}
                None => deepest_of_stage.push(position),
            }
        }
        positions
    }
}

/// How far along a unit is on the longest way to it.
struct ChainPosition {
    depth: usize,
    previous: Option<usize>,
}

fn sorted(items: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut items: Vec<usize> = items.collect();
    items.sort_unstable();
    items.dedup();
    items
}

/// The units in the plan's order, except that each follows those that it names, and a parent its children.
fn topological_order(plan: &Plan, declared: &[Vec<usize>]) -> Vec<Vec<usize>> {
    let mut edges = DiGraph::<(), ()>::with_capacity(declared.len(), declared.len());
    for _ in declared {
        edges.add_node(());
    }
    for (task, named) in declared.iter().enumerate() {
        edges.extend_with_edges(named.iter().map(|&first| (NodeIndex::new(first), NodeIndex::new(task))));
    }
    let mut units: Vec<Vec<usize>> =
        kosaraju_scc(&edges).into_iter().map(|nodes| sorted(nodes.into_iter().map(NodeIndex::index))).collect();
    let mut unit_of = vec![0; declared.len()];
    for (unit, tasks) in units.iter().enumerate() {
        for &task in tasks {
            unit_of[task] = unit;
        }
    }
    let mut waiting = vec![0; units.len()];
    for (task, named) in declared.iter().enumerate() {
        waiting[unit_of[task]] += named.iter().filter(|&&first| unit_of[first] != unit_of[task]).count();
    }
    // The earliest ready task goes first. A parent takes its last child's position, and loses the tie with it.
    let turn = |task: usize| Reverse((plan.tasks[task].last_child.unwrap_or(task), Reverse(task)));
    let mut ready: BinaryHeap<_> =
        (0..units.len()).filter(|&unit| waiting[unit] == 0).map(|unit| (turn(units[unit][0]), unit)).collect();
    let mut line = Vec::with_capacity(units.len());
    while let Some((_, unit)) = ready.pop() {
        let tasks = std::mem::take(&mut units[unit]);
        let followers = tasks.iter().flat_map(|&task| edges.neighbors(NodeIndex::new(task)));
        for follower in followers.map(|node| unit_of[node.index()]).filter(|&follower| follower != unit) {
            waiting[follower] -= 1;
            if waiting[follower] == 0 {
                ready.push((turn(units[follower][0]), follower));
            }
        }
        line.push(tasks);
    }
    line
}
