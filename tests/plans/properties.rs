//! Random plans from a fixed seed: the graph against a naive reference, and the loaders against any text.

use std::collections::BTreeSet;

use phasegate::plan::{self, CheckOptions, Graph, Report, Status, fix, render};
use proptest::collection::vec;
use proptest::prelude::{Strategy, any};
use proptest::sample::select;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};

use crate::project::{FEATURE, Project, TASKS, of_rule};

fn for_all<S: Strategy>(cases: u32, strategy: S, property: impl Fn(S::Value)) {
    let config = Config { cases, failure_persistence: None, max_shrink_iters: 500, ..Config::default() };
    let mut runner = TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha));
    let holds = |value| {
        property(value);
        Ok(())
    };
    runner.run(&strategy, holds).unwrap();
}

/// `waits[a][b]`: whether `a` waits for `b`, directly or not.
fn closure(needs: &[Vec<usize>]) -> Vec<Vec<bool>> {
    let count = needs.len();
    let mut waits: Vec<Vec<bool>> =
        needs.iter().map(|needs| (0..count).map(|task| needs.contains(&task)).collect()).collect();
    for via in 0..count {
        let onward = waits[via].clone();
        for row in waits.iter_mut().filter(|row| row[via]) {
            row.iter_mut().zip(&onward).for_each(|(waits, onward)| *waits |= onward);
        }
    }
    waits
}

fn reported(report: &Report, rule: &str) -> BTreeSet<Vec<usize>> {
    of_rule(report, rule)
        .iter()
        .map(|finding| finding.tasks.iter().map(|id| id[1..].parse().unwrap()).collect())
        .collect()
}

/// For each file, its writers that are in no order with some other writer.
fn naive_clashes(files: &[usize], waits: &[Vec<bool>]) -> BTreeSet<Vec<usize>> {
    let all = || 0..files.len();
    let clashes = |a: usize| all().any(|b| a != b && files[a] == files[b] && !waits[a][b] && !waits[b][a]);
    let of_file = |file: &usize| all().filter(|&task| files[task] == *file && clashes(task)).collect::<Vec<_>>();
    files.iter().collect::<BTreeSet<_>>().into_iter().map(of_file).filter(|tasks| !tasks.is_empty()).collect()
}

fn assert_progress_agrees(graph: &Graph, waits: &[Vec<bool>], done: &[bool]) {
    let undone: Vec<usize> = (0..done.len()).filter(|&task| !done[task]).collect();
    let held: Vec<bool> = waits.iter().map(|row| undone.iter().any(|&task| row[task])).collect();
    assert_eq!(graph.downstream(&undone), held);
    assert_eq!(graph.unblocked(done), held.iter().map(|held| !held).collect::<Vec<_>>());
}

#[test]
fn declared_dependencies_agree_with_a_naive_reference() {
    let task = (vec(0..1000_usize, 0..3), 0..3_usize, proptest::bool::weighted(0.9));
    for_all(80, vec(task, 1..100), |tasks| {
        let count = tasks.len();
        let needs: Vec<Vec<usize>> =
            tasks.iter().map(|(needs, ..)| needs.iter().map(|need| need % count).collect()).collect();
        let (files, done): (Vec<usize>, Vec<bool>) = tasks.iter().map(|(_, file, done)| (*file, *done)).unzip();
        let project = Project::new();
        for (task, (needs, file)) in needs.iter().zip(&files).enumerate() {
            let needs = needs.iter().map(|need| format!("T{need}")).collect::<Vec<_>>().join(", ");
            let matter =
                format!("---\nid: T{task}\ndepends_on: [{needs}]\ncomponent: c{file}\nfiles: [f{file}.rs]\n---\n");
            project.write(&format!("tasks/{task:03}.md"), matter);
        }
        let (report, waits) = (project.check("tasks"), closure(&needs));
        let knot = |a: usize| (0..count).filter(|&b| waits[a][b] && waits[b][a]).collect::<Vec<_>>();
        assert_eq!(reported(&report, "cycle"), (0..count).map(knot).filter(|knot| !knot.is_empty()).collect());
        assert_eq!(reported(&report, "parallel-file"), naive_clashes(&files, &waits));
        assert_eq!(reported(&report, "parallel-component"), naive_clashes(&files, &waits));
        assert_progress_agrees(&report.graph, &waits, &done);
    });
}

#[test]
fn implied_order_agrees_with_a_naive_reference() {
    let task = (proptest::bool::weighted(0.85), vec(1..6_usize, 0..3), 0..3_usize, proptest::bool::weighted(0.9));
    let project = Project::new();
    for_all(80, vec(task, 1..100), |tasks| {
        let (mut text, mut needs) = (String::new(), Vec::<Vec<usize>>::new());
        for (task, (is_parallel, back, file, _)) in tasks.iter().enumerate() {
            let declared: Vec<usize> = back.iter().filter_map(|back| task.checked_sub(*back)).collect();
            let words: String = declared.iter().map(|need| format!(" (depends on T{need})")).collect();
            text += &format!("- [ ] T{task} {} Edit f{file}.rs{words}\n", if *is_parallel { "[P]" } else { "" });
            let implied =
                (0..task).filter(|&earlier| tasks[earlier..=task].iter().any(|(is_parallel, ..)| !is_parallel));
            needs.push(implied.chain(declared).collect());
        }
        project.write(TASKS, text);
        let (report, waits) = (project.check(FEATURE), closure(&needs));
        let (files, done): (Vec<usize>, Vec<bool>) = tasks.iter().map(|(.., file, done)| (*file, *done)).unzip();
        assert_eq!(reported(&report, "parallel-file"), naive_clashes(&files, &waits));
        assert_progress_agrees(&report.graph, &waits, &done);
        assert_eq!(closure(&(0..tasks.len()).map(|task| report.graph.prerequisites(task)).collect::<Vec<_>>()), waits);
        let mut depths: Vec<usize> = Vec::new();
        needs.iter().for_each(|needs| depths.push(needs.iter().map(|&need| depths[need] + 1).max().unwrap_or(0)));
        let (waves, path) = (report.graph.parallel_groups(), report.graph.critical_path());
        assert!(depths.iter().enumerate().all(|(task, depth)| waves[*depth].contains(&task)));
        assert!(path.len() == waves.len() && path.windows(2).all(|pair| waits[pair[1]][pair[0]]));
    });
}

const STARTS: &str = "- [ ] ¦-[x] ¦  - [✓]¦- [ ] T1 ¦- [ ] T2 [P] ¦1. ¦- ¦  ¦# ¦## Phase 1¦### Task 1¦## Dependencies¦## Goal¦\
    ## Context Files¦## Success Criteria¦## Components¦## Interface Contract¦```¦```markdown¦---¦<task>¦<!--¦| ¦T1¦¦\
    ---\nid: A-001\n---¦Files: ¦Dependencies: ¦**Checkpoint**: ¦===";
const PARTS: &str = "T1¦T2¦1.1¦A-001¦T99999999999999999999¦ ¦ ¦é¦日本¦：¦→¦–¦-¦İ¦\u{a0}¦🎯¦(¦)¦[¦]¦`¦\"¦**¦_¦|¦,¦.¦/¦: ¦[P]¦depends on ¦after ¦\
    parallel with ¦src/a.rs¦(section: ¦FR-1¦US1¦ use a x library ¦ as needed ¦Add a and add b¦POST /a¦f(¦</task>¦<name>¦</name>¦-->¦status: ¦\t";

#[test]
fn no_text_makes_a_loader_rule_or_report_panic() {
    let pieces = |all: &'static str| select(all.split('¦').collect::<Vec<_>>());
    let line =
        (pieces(STARTS), vec(pieces(PARTS), 0..8)).prop_map(|(start, parts)| format!("{start}{}\n", parts.concat()));
    let project = Project::from("design");
    let cases = std::env::var("PROPTEST_CASES").ok().and_then(|cases| cases.parse().ok()).unwrap_or(200);
    for_all(cases, (vec(line, 0..20), any::<bool>()), |(lines, strict)| {
        let text = lines.concat();
        let plans = [
            TASKS,
            ".kiro/specs/a/tasks.md",
            "openspec/changes/a/tasks.md",
            "docs/plans/a.md",
            ".planning/phases/1/1-1-PLAN.md",
            "design/tasks/A-001.md",
        ];
        let specs = ["specs/001-bookmarks/spec.md", "design/spec/overview.md", "design/spec/components/a.md"];
        plans.iter().chain(&specs).for_each(|path| project.write(path, &text));
        project.write("design/tasks/A-002.md", format!("---\nid: A-002\n---\n{text}"));
        for plan in plans.map(|path| project.load(path)) {
            let report = plan::check(&plan, &CheckOptions { strict, ..CheckOptions::default() });
            assert!(plan.tasks.iter().all(|task| !task.id.is_empty() && task.line > 0));
            assert!(report.findings.iter().all(|finding| finding.line > 0 && !finding.fix.is_empty()));
            assert_eq!(report.graph.parallel_groups().concat().len(), plan.tasks.len());
            assert_eq!(plan.fingerprint().len(), 32);
            assert!(
                [render::human, render::dimensions, render::validation]
                    .iter()
                    .all(|render| !render(&plan, &report).is_empty())
            );
            for task in plan.tasks.iter().filter(|task| plans.contains(&task.file.as_str())) {
                assert!(
                    plan::with_status(&text, task, Status::Complete)
                        .is_none_or(|done| done.lines().count() >= text.lines().count())
                );
            }
            assert!(
                fix::repairs(&report)
                    .values()
                    .all(|repairs| fix::apply(&text, repairs).0.lines().count() >= text.lines().count())
            );
        }
    });
}
