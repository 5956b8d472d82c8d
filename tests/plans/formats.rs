use phasegate::plan::{self, Format, Task};

use crate::project::{FEATURE, Project, TASKS, feature, found, ids, waves};

#[test]
fn a_feature_has_phases_files_criteria_and_an_order() {
    let plan = Project::from("feature").load(FEATURE);
    assert_eq!((plan.format, plan.file.as_str()), (Format::Speckit, TASKS));
    assert_eq!(waves(&plan), "T001 | T002 T003 | T004 | T005 | T006");
    assert_eq!((plan.phases[1].number.as_str(), &plan.phases[1].tasks), ("2", &vec![1, 2, 3]));
    let store = &plan.tasks[plan.find("t4").unwrap()];
    assert_eq!((store.line, &store.files[0]), (13, &"src/store.rs".to_owned()));
    assert!(store.criteria[0].starts_with("`cargo test store`"));
    assert!(plan.tasks[4].criteria[0].starts_with("`cargo test search`"));
}

#[test]
fn ids_and_boxes_come_in_many_shapes() {
    let project = feature(
        "- [P] marks parallel tasks\n- [ ] T007a one\n- [x] **T008** two\n* [~] [T009] three\n- [-] T009.5: four\n\
         -[X] T010 [P1] five\n```\n- [ ] T011 an example\n```\n<!--\n- [ ] T012 dropped\n-->\n## Notes\n- [ ] a reminder\n",
    );
    let plan = project.load(FEATURE);
    assert_eq!(ids(&plan), ["T007a", "T008", "T009", "T009.5", "T010"]);
    assert_eq!(plan.tasks.iter().map(Task::is_done).collect::<Vec<_>>(), [false, true, false, false, true]);
    assert_eq!((plan.tasks[4].priority, plan.tasks[4].title.as_str()), (Some(1), "five"));
    assert_eq!(found(&project.check(FEATURE), "malformed-task"), ["warning 6 T010"]);
}

#[test]
fn a_broken_or_outer_fence_hides_no_task() {
    for text in ["````markdown\n- [ ] T001 a\n- [ ] T002 b\n````\n", "```\n- [ ] T001 a\n- [ ] T002 b\n"] {
        let project = feature(text);
        assert_eq!(ids(&project.load(FEATURE)), ["T001", "T002"]);
        assert_eq!(found(&project.check(FEATURE), "malformed-task"), ["warning 1"]);
    }
}

#[test]
fn a_task_writes_the_paths_that_it_points_at() {
    for (title, files) in [
        ("Add the page in `app/[id]/page.tsx:12`", "app/[id]/page.tsx"),
        ("Add a cache to ./src/a.rs and src/b.rs, following src/c.rs", "src/a.rs src/b.rs"),
        ("Create the model per data-model.md with Node.js in src/m.js (see src/n.js)", "src/m.js"),
        ("Run the tests in tests/a.py", ""),
        ("`src/設定.py`に読み込みを実装する", "src/設定.py"),
        ("履歴をsrc/history.pyに実装する", "src/history.py"),
        ("Read and write https://example.com/a.json", ""),
    ] {
        assert_eq!(feature(&format!("- [ ] T001 {title}\n")).load(FEATURE).tasks[0].files.join(" "), files, "{title}");
    }
}

#[test]
fn headings_are_tasks_in_a_plan_without_a_task_list() {
    let text = "# Plan\n### Task 1.1: Model\n**Files**: src/a.rs, src/b.rs\n**Dependencies**: None\n**Verify**: `cargo test`\n\
                ### Task 1.2: View\n- Files:\n  - `src/c.rs`\n- Dependencies: Task 1.1 (the model)\n";
    let plan = Project::new().with("specs/002-x/plan.md", text).load("specs/002-x");
    assert_eq!(ids(&plan), ["1.1", "1.2"]);
    assert_eq!(plan.tasks[0].files, ["src/a.rs", "src/b.rs"]);
    assert_eq!(plan.tasks[0].criteria, ["`cargo test`"]);
    assert_eq!(plan.tasks[1].files, ["src/c.rs"]);
    assert_eq!(plan.tasks[1].depends_on, ["1.1"]);
}

#[test]
fn a_kiro_parent_follows_its_children() {
    let tasks = "- [ ] 1. Store\n- [x] 1.1 (P) Read\n  - _Requirements: 1.1, 2.3_\n- [ ]* 1.2 (P) Write\n  - [ ] unnumbered\n- [ ] 2. Ship\n";
    let requirements = "### Requirement 1\n### Requirement 2\n### Requirement 3\n";
    let project =
        Project::new().with(".kiro/specs/a/tasks.md", tasks).with(".kiro/specs/a/requirements.md", requirements);
    let plan = project.load(".kiro/specs/a");
    assert_eq!((plan.format, waves(&plan).as_str()), (Format::Kiro, "1.1 1.2 | 1 | 2"));
    assert_eq!(found(&project.check(".kiro/specs/a"), "requirement-coverage"), ["warning 3"]);
}

#[test]
fn openspec_counts_every_box() {
    let project = Project::new()
        .with("openspec/changes/a/tasks.md", "## 1. Work\n- [x] 1.1 One\n  - [ ] Part\n- [ ] 3 retries\n");
    let plan = project.load("openspec/changes/a");
    assert_eq!((plan.format, ids(&plan)), (Format::Openspec, vec!["1.1", "item-2", "item-3"]));
}

#[test]
fn a_superpowers_task_is_done_when_its_steps_are() {
    let text = "### Task 1: Parse\n**Files:**\n- Create: `src/p.py`\n- Test: `tests/p.py`\n\n- [x] **Step 1**\n\nRun: `pytest`\n\
                ```markdown\n```sh\nls\n```\n### Task 9: An example\n```\n### Task 2: Print\n- [x] a\n- [ ] b\n";
    let plan = Project::new().with("docs/plans/a.md", text).load("docs/plans/a.md");
    assert_eq!((plan.format, ids(&plan)), (Format::Superpowers, vec!["1", "2"]));
    assert_eq!(plan.tasks[0].files, ["src/p.py", "tests/p.py"]);
    assert_eq!((plan.tasks[0].is_done(), plan.tasks[1].is_done()), (true, false));
}

#[test]
fn gsd_dependencies_join_plans() {
    let gsd = |needs: &str| {
        let task = "<task type=\"auto\">\n<name>Task 1: Work</name>\n<files>src/a.ts</files>\n<verify>npm test</verify>\n</task>\n";
        format!("---\ndepends_on: [{needs}]\n---\n<tasks>\n{task}{task}</tasks>\n")
    };
    let phase = ".planning/phases/03-api";
    let project = Project::new()
        .with(&format!("{phase}/03-01-PLAN.md"), gsd("02-04"))
        .with(&format!("{phase}/03-01-SUMMARY.md"), "Done.")
        .with(&format!("{phase}/03-02-PLAN.md"), gsd("1"));
    let plan = project.load(phase);
    assert_eq!(waves(&plan), "03-01.1 | 03-01.2 | 03-02.1 | 03-02.2");
    assert_eq!(plan.tasks.iter().filter(|task| task.is_done()).count(), 2);
    assert!(plan.inputs.contains(&project.root.join(phase).join("03-02-SUMMARY.md")));
    assert_eq!(project.check(phase).findings, []);
    project.write(&format!("{phase}/03-02-PLAN.md"), gsd("03-07"));
    assert_eq!(found(&project.check(phase), "unknown-dependency"), ["error 2 03-02.1"]);
    assert_eq!(project.check(&format!("{phase}/03-02-PLAN.md")).findings, []);
}

#[test]
fn other_plans_have_boxes_steps_or_headings() {
    for (text, titles) in [
        ("# Sprint\n## Decisions\n1. SQLite\n## Success Criteria\n- [ ] a\n- [ ] b\n", "a b"),
        ("# Sprint\n## Goal\nSearch.\n## Success Criteria\n- a\n- b\n## Constraints\n- c\n", "a b"),
        ("# Plan\n## Context\n1. why\n## Steps\n1. a\n1. b\n## Verification\n1. how\n", "a b"),
        ("# Plan\n## Changes\n### 1. a\n1. detail\n### 2. b\n", "a b"),
        ("# Plan\n## Back\n### Step 1: a\n## Front\n### Step 1: b\n", "a b"),
    ] {
        let project = Project::new().with(".dev/plans/a.md", text);
        let plan = project.load(".dev/plans/a.md");
        assert_eq!(plan.tasks.iter().map(|task| task.title.as_str()).collect::<Vec<_>>().join(" "), titles, "{text}");
        assert!(plan.format == Format::Markdown && project.check(".dev/plans/a.md").passed(), "{text}");
    }
}

#[test]
fn a_section_is_found_whatever_its_number_and_case() {
    let text = "# A\n```\n## Interface contract\n```\n## 9. Interface Contract\none\n### Errors\ntwo\n## Next\n";
    assert_eq!(plan::section(text, "interface contract"), Some("one\n### Errors\ntwo\n"));
    assert_eq!(plan::section(text, "Interface"), None);
}

#[test]
fn a_plan_past_a_limit_is_refused() {
    let refusal = |text: &str| {
        let project = feature(text);
        plan::load(&project.root, &project.root.join(FEATURE)).unwrap_err().cause
    };
    assert!(refusal(&"- [ ] T1 a\n".repeat(100_001)).contains("more tasks than the limit"));
    assert!(refusal(&"\n".repeat(1_000_001)).contains("more lines than the limit"));
    let tasks: String = (1..=2000).map(|number| format!("- [ ] T{number} a\n")).collect();
    assert!(refusal(&format!("{tasks}## Dependencies\nT1-T1000 block T1001-T2000\n")).contains("more dependencies"));
}
