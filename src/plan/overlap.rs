//! Finds the tasks of a group that may run at the same time, without comparing all pairs.

use super::graph::Graph;

/// One pass follows as many tasks as a `u64` has bits.
const BATCH_SIZE: usize = 64;

/// For each group, those of its tasks that neither wait for some other task of the group nor are waited for by it.
pub fn unordered(graph: &Graph, groups: &[&[usize]]) -> Vec<Vec<usize>> {
    let (members, runs) = split_by_stage(graph, groups);
    let mut clashes = vec![false; members.len()];
    for start in (0..members.len()).step_by(BATCH_SIZE) {
        mark_clashes(graph, &members, &runs, start, &mut clashes);
    }
    let mut found = vec![Vec::new(); groups.len()];
    for (member, has_clash) in members.iter().zip(clashes) {
        if has_clash {
            found[runs[member.run].group].push(member.task);
        }
    }
    for tasks in &mut found {
        tasks.sort_unstable();
    }
    found
}

/// Compares the batch of members from `start` on with each later member of their runs. Both members of a pair are
/// marked when the later does not wait for the earlier.
fn mark_clashes(graph: &Graph, members: &[GroupMember], runs: &[StageRun], start: usize, clashes: &mut [bool]) {
    let batch = &members[start..members.len().min(start + BATCH_SIZE)];
    let end = batch.last().map_or(start, |member| runs[member.run].end);
    let first_unit = batch.iter().map(|member| member.unit).min().unwrap_or(0);
    let last_unit = members[start..end].iter().map(|member| member.unit).max().unwrap_or(0);

    // For each unit, a bit for each member of the batch that it is or waits for.
    let mut waits_for = vec![0_u64; last_unit + 1 - first_unit];
    for (bit, member) in batch.iter().enumerate() {
        waits_for[member.unit - first_unit] |= 1 << bit;
    }
    for unit in first_unit..=last_unit {
        for &earlier in &graph.units[unit].after {
            if earlier >= first_unit {
                waits_for[unit - first_unit] |= waits_for[earlier - first_unit];
            }
        }
    }

    let bits_before = |position: usize| match position.saturating_sub(start) {
        bits @ 0..BATCH_SIZE => (1_u64 << bits) - 1,
        _ => u64::MAX,
    };
    let mut clashing_in_batch = 0;
    for (position, member) in members.iter().enumerate().take(end).skip(start) {
        let earlier_in_run = bits_before(position) & !bits_before(runs[member.run].start);
        let not_waited_for = earlier_in_run & !waits_for[member.unit - first_unit];
        clashes[position] |= not_waited_for != 0;
        clashing_in_batch |= not_waited_for;
    }
    for bit in 0..batch.len() {
        clashes[start + bit] |= clashing_in_batch & (1 << bit) != 0;
    }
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
    let mut members = Vec::new();
    let mut runs = Vec::new();
    for (group, tasks) in shared {
        let start = members.len();
        members.extend(tasks.into_iter().map(|task| GroupMember { task, unit: graph.unit_of[task], run: runs.len() }));
        runs.push(StageRun { group, start, end: members.len() });
    }
    (members, runs)
}
