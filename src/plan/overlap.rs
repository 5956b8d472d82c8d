//! Finds the tasks of a group that may run at the same time, without comparing all pairs.

use super::graph::Graph;

/// For each group, those of its tasks that neither wait for some other task of the group nor are waited for by it.
pub fn unordered(graph: &Graph, groups: &[&[usize]]) -> Vec<Vec<usize>> {
    let (members, runs) = split_by_stage(graph, groups);
    let mut clashes = vec![false; members.len()];
    // One pass follows 64 members at once: a unit's word has a bit for each of them that it waits for.
    let mut reached = Vec::new();
    for (batch, sources) in members.chunks(64).enumerate() {
        let start = batch * 64;
        let end = sources.last().map_or(start, |member| runs[member.run].end);
        let first_unit = sources.iter().map(|member| member.unit).min().unwrap_or(0);
        let last_unit = members[start..end].iter().map(|member| member.unit).max().unwrap_or(0);
        reached.clear();
        reached.resize(last_unit + 1 - first_unit, 0_u64);
        for (bit, member) in sources.iter().enumerate() {
            reached[member.unit - first_unit] |= 1 << bit;
        }
        for unit in first_unit..=last_unit {
            for earlier in graph.units[unit].after.iter().filter_map(|earlier| earlier.checked_sub(first_unit)) {
                reached[unit - first_unit] |= reached[earlier];
            }
        }
        let below = |position: usize| match position.saturating_sub(start) {
            bits @ 0..64 => (1_u64 << bits) - 1,
            _ => u64::MAX,
        };
        let mut passed_by = 0;
        for (position, member) in members.iter().enumerate().take(end).skip(start) {
            let unreached = below(position) & !below(runs[member.run].start) & !reached[member.unit - first_unit];
            clashes[position] |= unreached != 0;
            passed_by |= unreached;
        }
        for bit in 0..sources.len() {
            clashes[start + bit] |= passed_by >> bit & 1 == 1;
        }
    }
    let mut found = vec![Vec::new(); groups.len()];
    for (member, _) in members.iter().zip(clashes).filter(|(_, clashes)| *clashes) {
        found[runs[member.run].group].push(member.task);
    }
    found.iter_mut().for_each(|tasks| tasks.sort_unstable());
    found
}

struct GroupMember {
    task: usize,
    unit: usize,
    run: usize,
}

/// The members of one group that share a stage.
struct StageRun {
    group: usize,
    start: usize,
    end: usize,
}

/// Only tasks of one stage can meet, so each group is cut into its stages, in the graph's order.
fn split_by_stage(graph: &Graph, groups: &[&[usize]]) -> (Vec<GroupMember>, Vec<StageRun>) {
    let mut shared: Vec<(usize, Vec<usize>)> = Vec::new();
    for (group, tasks) in groups.iter().enumerate().filter(|(_, tasks)| tasks.len() > 1) {
        let mut tasks = tasks.to_vec();
        tasks.sort_unstable_by_key(|&task| graph.unit_of[task]);
        let stages = tasks.chunk_by(|&a, &b| graph.stage_of(a) == graph.stage_of(b));
        shared.extend(stages.filter(|tasks| tasks.len() > 1).map(|tasks| (group, tasks.to_vec())));
    }
    shared.sort_by_key(|(_, tasks)| graph.unit_of[tasks[0]]);
    let (mut members, mut runs) = (Vec::new(), Vec::new());
    for (group, tasks) in shared {
        let start = members.len();
        members.extend(tasks.into_iter().map(|task| GroupMember { task, unit: graph.unit_of[task], run: runs.len() }));
        runs.push(StageRun { group, start, end: members.len() });
    }
    (members, runs)
}
