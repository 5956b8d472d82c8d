use crate::project::{FEATURE, Project, feature, found, of_rule, waves};

const THREE: &str = "- [ ] T001 [P] a\n- [ ] T002 [P] b\n- [ ] T003 [P] c\n";

fn needs_of_fourth(project: &Project) -> String {
    project.load(FEATURE).tasks[3].depends_on.join(" ")
}

#[test]
fn a_task_states_its_dependencies_in_many_ways() {
    for (words, needs) in [
        ("(depends on T001, T3)", "T001 T003"),
        ("(depends on T001–T003)", "T001 T002 T003"),
        ("(after T002)", "T002"),
        ("\n  - _Depends: T001, T002_", "T001 T002"),
        ("\n  - __Depends on__: T001", "T001"),
        ("_(depends on T002)_", "T002"),
        ("now. _Depends on T003_", "T003"),
        ("and more.\n  Depends on T001,\n  T002.", "T001 T002"),
        ("\n  - Dependencies: T001 (model), T002", "T001 T002"),
        ("\n  - Dependencies: None (T002 may run too)", ""),
        ("(depends on T077 of spec 012)", ""),
        ("\n  - Dependencies: T077 (spec 012), T001", "T001"),
        ("does not depend on T001", ""),
        ("(depends on T0xx, T001)", "T001"),
        ("before T009, which depends on T004", ""),
    ] {
        let project = feature(&format!("{THREE}- [ ] T004 [P] d {words}\n"));
        assert_eq!(needs_of_fourth(&project), needs, "{words}");
        assert!(project.check(FEATURE).passed(), "{words}");
    }
}

#[test]
fn a_section_states_them_too() {
    for (words, needs) in [
        ("- **T004**: depends on T001 and T002", "T001 T002"),
        ("- T001 (the model) blocks T003-T004", "T001"),
        ("```\nT001 → T002 ──→ T004\n```", "T002"),
        ("T004 -> T002 -> T001", "T002"),
        ("T002 after T001, T004 after T003", "T003"),
        ("| Task | Depends on |\n|---|---|\n| T004 | T001, T003 |", "T001 T003"),
        ("Stories (T004) depend on the base (T001)", ""),
    ] {
        let project = feature(&format!("{THREE}- [ ] T004 [P] d\n## Dependencies\n{words}\n"));
        assert_eq!(needs_of_fourth(&project), needs, "{words}");
        assert!(project.check(FEATURE).passed(), "{words}");
    }
}

#[test]
fn a_dependency_on_a_later_task_reorders_and_is_no_cycle() {
    let project = feature("- [ ] T001 a (depends on T002)\n- [ ] T002 b\n- [ ] T003 c\n");
    assert_eq!(waves(&project.load(FEATURE)), "T002 | T001 | T003");
    assert!(project.check(FEATURE).passed());
}

#[test]
fn a_cycle_is_given_with_its_path() {
    let report = feature("- [ ] T1 a (depends on T3)\n- [ ] T2 b (depends on T1)\n- [ ] T3 c (depends on T2)\n- [ ] T4 d (depends on T4)\n").check(FEATURE);
    assert_eq!(found(&report, "cycle"), ["error 1 T1,T2,T3", "error 4 T4"]);
    assert_eq!(of_rule(&report, "cycle")[0].message, "dependency cycle: T1 -> T3 -> T2 -> T1");
}

#[test]
fn an_unknown_id_is_an_error_when_declared_and_a_warning_in_prose() {
    let report =
        feature("- [ ] T001 a\n- [ ] T002 b (depends on T011)\n## Dependencies\nT002 after T050\n").check(FEATURE);
    assert_eq!(found(&report, "unknown-dependency"), ["error 2 T002", "warning 4 T002"]);
    assert!(report.findings[0].message.ends_with("the nearest id is T001"));
}

#[test]
fn only_different_tasks_clash_on_an_id() {
    let duplicates = |text: &str| found(&feature(text).check(FEATURE), "duplicate-id");
    assert_eq!(duplicates("- [ ] T001 a\n- [ ] T1 b\n"), ["error 2 T1"]);
    assert_eq!(duplicates("- [ ] T001 a\n- [ ] T001 a\n"), ["warning 2 T001"]);
    assert!(duplicates("## Status\n- [x] T001 is in\n## Phase 1: Work\n- [x] T001 a\n").is_empty());
}

#[test]
fn only_tasks_that_may_run_together_clash_on_a_file() {
    let clashes = |text: &str| found(&feature(&text.replace('@', "Edit src/a.rs")).check(FEATURE), "parallel-file");
    assert_eq!(clashes("- [ ] T1 [P] @\n- [ ] T2 [P] @\n- [ ] T3 [P] @\n"), ["warning 2 T1,T2,T3"]);
    assert_eq!(clashes("- [ ] T1 @\n- [ ] T2 @\n## Parallel\nT1 parallel with T2\n"), ["warning 2 T1,T2"]);
    assert_eq!(clashes("- [ ] T1 [P] @\n- [ ] T2 [P] @\n## Order\nT1 → T2\n"), ["warning 2 T1,T2"]);
    for in_sequence in [
        "- [ ] T1 @\n- [ ] T2 [P1] @\n",
        "- [ ] T1 [P] @\n- [ ] T2 b\n- [ ] T3 [P] @\n",
        "- [ ] T1 [P] @\n- [ ] T2 [P] @ (depends on T1)\n",
        "## Phase 1: A\n- [ ] T1 [P] @\n## Phase 2: B\n- [ ] T2 [P] @\n",
    ] {
        assert!(clashes(in_sequence).is_empty(), "{in_sequence}");
    }
}
