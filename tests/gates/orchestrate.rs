use serde_json::{Value, json};

use crate::shop::Said::{Deny, Hold, Remark};
use crate::shop::{Shop, TASKS};

const LOCALIZED: &str =
    "status: fail\ncontract_violations: [Too slow]\nconvention_violations: [Tabs]\nfix_suggestion: Cache it";

/// Each task as its id, its other frontmatter and its file.
fn task_folder(tasks: &[(&str, &str, &str)]) -> Shop {
    let shop = Shop::bare();
    shop.put("design/spec/overview.md", "# Shop\n").put("design/spec/stack.md", "Python\n");
    for (id, more, file) in tasks {
        let matter = format!(
            "---\nid: {id}\ncomponent: {}\nstatus: pending # ours\nfiles: [{file}]\n{more}\n---\n",
            id[..1].to_lowercase()
        );
        shop.put(&format!("design/tasks/{id}.md"), format!("{matter}# Do {id}\n## Goal\nWrite it.\n## Success Criteria\n- It loads\n## Context Files\n- spec/stack.md\n"));
    }
    shop
}

fn next(shop: &Shop) -> Value {
    shop.run("next --json").json()
}

fn work(shop: &Shop, agent: &str, id: &str, report: &str) -> String {
    let brief = shop.dispatch(agent, id).passes().input["prompt"].as_str().unwrap().to_owned();
    shop.report(agent, &format!("task: {id}\n{report}")).is(Remark, id);
    brief
}

fn finish(shop: &Shop, id: &str) {
    work(shop, "implementor", id, "status: complete");
    work(shop, "validator", id, "status: pass");
}

#[test]
fn ready_tasks_go_by_priority_and_never_share_a_file() {
    let shop = task_folder(&[
        ("A-001", "priority: 2", "a.py"),
        ("B-001", "priority: 1", "a.py"),
        ("C-001", "priority: 3", "c.py"),
        ("D-001", "depends_on: [C-001]", "d.py"),
    ]);
    assert_eq!(
        (&next(&shop)["ready"], &next(&shop)["waiting"]),
        (&json!(["B-001", "C-001"]), &json!(["A-001", "D-001"]))
    );
    shop.dispatch("implementor", "A-001").passes();
    assert_eq!((&next(&shop)["ready"], &next(&shop)["running"]), (&json!(["C-001"]), &json!(["A-001"])));
    shop.dispatch("implementor", "B-001").is(Deny, "writes a.py");
    shop.dispatch("implementor", "D-001").is(Deny, "waits for C-001");
    shop.dispatch("implementor", "C-010").is(Deny, "did you mean C-001");
    shop.put("design/tasks/E-001.md", "---\nid: E-001\ndepends_on: [E-001]\n---\n")
        .dispatch("implementor", "C-001")
        .is(Deny, "[cycle]");
}

#[test]
fn a_localized_failure_is_retried_twice_and_then_blocked() {
    let shop = task_folder(&[("A-001", "", "a.py"), ("B-001", "depends_on: [A-001]", "b.py"), ("C-001", "", "c.py")]);
    for attempt in 0..3 {
        let brief = work(&shop, "implementor", "A-001", "status: complete\nfiles_written: [a.py]");
        assert_eq!(
            ["## Previous Attempt", "Too slow", "Tabs", "Cache it", "- a.py"].map(|part| brief.contains(part)),
            [attempt > 0; 5]
        );
        work(&shop, "validator", "A-001", LOCALIZED);
    }
    assert_eq!(["ready", "blocked", "waiting"].map(|key| next(&shop)[key][0].clone()), ["C-001", "A-001", "B-001"]);
    assert!(shop.read("design/tasks/A-001.md").contains("status: blocked # ours"));
    shop.dispatch("implementor", "A-001").is(Deny, "failed 3 times");
    shop.run("task reopen A-001 --note Use-a-dict").is(0, "pending");
    shop.run("brief a-1").is(0, "Use-a-dict");
}

#[test]
fn some_reports_block_at_once() {
    for (agent, report) in [
        ("implementor", "status: blocked"),
        ("validator", "status: fail\ntriage: spec_conflict"),
        ("validator", "status: pass\ncontract_violations: [x]\ntriage: systemic"),
    ] {
        let shop = task_folder(&[("A-001", "", "a.py")]);
        work(&shop, agent, "A-001", report);
        assert_eq!(next(&shop)["blocked"], json!(["A-001"]));
        shop.run("log").is(0, if report.contains("[x]") { "failure: x" } else { "and gave no reason" });
    }
}

#[test]
fn only_a_validator_or_the_user_completes_a_task() {
    let shop = task_folder(&[("A-001", "", "a.py"), ("B-001", "depends_on: [A-001]", "b.py")]);
    let (path, text) = ("design/tasks/A-001.md", shop.read("design/tasks/A-001.md"));
    shop.write(path, &text.replace("pending", "Complete")).is(Deny, "validator");
    shop.may_run(&format!("sed -i 's/pending/complete/' {path}")).is(Deny, "validator");
    shop.write(path, &text.replace("Write it", "Complete it")).passes();
    shop.as_agent().run("task done A-001").is(2, "only the user");
    shop.run("task done A-001").is(0, "complete");
    assert_eq!(next(&shop)["ready"], json!(["B-001"]));
    shop.run("task block A-001 --note Wrong-unit").is(0, "blocked");
    shop.run("next").is(0, "Wrong-unit").is(0, "waiting  B-001");
    shop.run("status").is(0, "A-001 is blocked: Wrong-unit");
    shop.run("task reopen A-001");
    shop.run("brief A-001").is(0, "Wrong-unit");
}

#[test]
fn the_validator_hears_of_absent_and_stray_files_and_results_outlive_local_state() {
    let shop = task_folder(&[("A-001", "", "a.py"), ("B-001", "", "b.py"), ("C-001", "depends_on: [A-001]", "c.py")]);
    ["A-001", "B-001"].iter().for_each(|id| drop(shop.dispatch("implementor", id)));
    shop.put("a.py", "SECRET_BODY").put("b.py", "").put("stray.py", "");
    shop.report("implementor", "task: A-001\nstatus: complete\nfiles_written: [a.py, ghost.py]\ninterfaces_changed: [{file: a.py, what: new load()}]");
    let brief = work(&shop, "validator", "A-001", "status: pass");
    assert!(
        brief.contains("absent\n\n- ghost.py")
            && brief.contains("- stray.py (not reported)")
            && !brief.contains("b.py")
            && !brief.contains("Python"),
        "{brief}"
    );
    shop.sh("rm -r .phasegate");
    assert!(!shop.run("brief C-001").is(0, "a.py: new load()").out.contains("SECRET_BODY"));
}

#[test]
fn an_agent_that_ends_without_a_report_frees_its_task() {
    let shop = task_folder(&[("A-001", "", "a.py")]);
    let start = || {
        shop.dispatch("implementor", "A-001").passes();
        shop.agent("SubagentStart", "implementor", "a1", "");
    };
    start();
    shop.event("Stop", json!({"background_tasks": [{"id": "a1", "type": "subagent", "status": "running"}]})).passes();
    shop.event("SessionEnd", json!({}));
    assert_eq!(next(&shop)["ready"], json!(["A-001"]));
    start();
    shop.stop().is(Remark, "retry 1");
    start();
    shop.event("UserPromptSubmit", json!({"prompt": "<task-notification>\n<task-id>a1</task-id>"}))
        .is(Remark, "retry 2");
    start();
    shop.agent("SubagentStop", "implementor", "a1", "Done!").is(Hold, "Restate");
    shop.agent("SubagentStop", "implementor", "a1", "Done!").is(Remark, "blocked");
}

#[test]
fn eight_reports_at_once_lose_nothing() {
    let shop = Shop::planned();
    let ids: Vec<String> = (1..=8).map(|n| format!("T00{n}")).collect();
    shop.put(TASKS, ids.iter().map(|id| format!("- [ ] {id} [P] Write src/{id}.py\r\n")).collect::<String>());
    for (agent, status) in [("implementor", "complete"), ("validator", "pass")] {
        ids.iter().for_each(|id| drop(shop.dispatch(agent, id).passes()));
        std::thread::scope(|scope| {
            for id in &ids {
                let shop = &shop;
                scope.spawn(move || {
                    shop.agent(
                        "SubagentStop",
                        agent,
                        &format!("{agent}{id}"),
                        &format!("task: {id}\nstatus: {status}\nfiles_written: [src/{id}.py]"),
                    )
                });
            }
        });
    }
    assert_eq!(shop.read(TASKS).matches("- [x] T00").count() + shop.read(TASKS).matches("- [X] T00").count(), 8);
    assert_eq!(
        (
            shop.read(TASKS).matches("\r\n").count(),
            shop.read("specs/001-cart/progress.md").matches("  - src/T00").count()
        ),
        (8, 8)
    );
}

#[test]
fn the_build_is_checked_after_a_group_and_a_failure_is_traced() {
    let shop = task_folder(&[
        ("A-001", "", "a.py"),
        ("B-001", "depends_on: [A-001]", "b.py"),
        ("C-001", "depends_on: [A-001]", "c.py"),
        ("D-001", "depends_on: [B-001, C-001]", "d.py"),
    ]);
    shop.configure("verify: {build: '! grep -H bug c.py'}").put("c.py", "bug");
    for (id, is_due) in [("A-001", false), ("B-001", false), ("C-001", true)] {
        finish(&shop, id);
        assert_eq!(next(&shop)["build_due"], is_due);
    }
    shop.run("verify --build").is(1, "task reopen C-001");
    shop.run("next").is(0, "task reopen C-001");
    shop.run("task reopen C-001");
    shop.run("next").is(0, "implementor for C-001");
    shop.run("brief C-001").is(0, "c.py:bug");
    finish(shop.put("c.py", ""), "C-001");
    shop.run("verify --build").is(0, "pass");
    finish(&shop, "D-001");
    shop.run("next").is(0, "verify --build");
}

#[test]
fn a_sprint_documents_path_is_an_id() {
    let shop = Shop::bare();
    shop.put(".dev/sprints/a.md", "# A\n\nExport the orders.\n")
        .put(".dev/sprints/b.md", "# B\n\nOther work.\n")
        .put(".dev/conventions.md", "Cents.");
    let brief = work(&shop, "implementor", ".dev/sprints/a.md", "status: complete");
    assert!(brief.contains("Export the orders") && brief.contains("Cents."));
    shop.may_write("a.py").passes();
    assert_eq!(next(&shop)["to_validate"], json!([".dev/sprints/a.md"]));
    work(&shop, "validator", ".dev/sprints/a.md", "status: pass");
    shop.run("next").is(0, "1 of 1 tasks done");
}

#[test]
fn a_context_path_outside_the_project_is_never_read() {
    let shop = task_folder(&[("A-001", "", "a.py")]);
    shop.put("../private.md", "PRIVATE").sh("ln -sf ../../../private.md design/spec/stack.md");
    for command in ["brief A-001", "brief A-001 --for validator"] {
        assert!(!shop.run(command).is(2, "outside").out.contains("PRIVATE"));
    }
    shop.run("skip plan-check");
    shop.dispatch("implementor", "A-001").is(Deny, "outside");
}

#[test]
fn a_report_follows_its_task_when_positions_shift_and_parents_finish_by_themselves() {
    let (shop, plan) = (Shop::bare(), "openspec/changes/a/tasks.md");
    shop.put(plan, "- [ ] Add src/a.py\n").dispatch("validator", "1").passes();
    shop.put(plan, "- [ ] Add src/new.py\n- [ ] Add src/a.py\n").report("validator", "task: 1\nstatus: pass");
    assert_eq!(shop.read(plan), "- [ ] Add src/new.py\n- [x] Add src/a.py\n");

    let (shop, plan) = (Shop::bare(), ".kiro/specs/a/tasks.md");
    shop.put(plan, "- [ ] 1. Cart\n  - [ ] 1.1 Add src/a.py\n- [ ] 2. Add src/b.py\n");
    shop.dispatch("implementor", "1.1, 2").is(Deny, "just one id");
    finish(&shop, "1.1");
    assert!(next(&shop)["ready"] == json!(["2"]) && shop.read(plan).starts_with("- [x] 1. Cart"));
}

#[test]
fn a_phases_check_is_a_criterion_only_for_its_last_task() {
    let shop = Shop::planned();
    shop.put(
        TASKS,
        "## Phase 1: A\n\n**Independent Test**: `make test` exits 0\n\n- [ ] T001 Add a.py\n- [ ] T002 Add b.py\n",
    );
    assert!(!shop.run("brief T001 --for validator").is(0, "not yet for this task").out.contains("Success criteria"));
    shop.run("brief T002 --for validator").is(0, "## Success criteria\n\n- `make test` exits 0");
}

#[test]
fn a_large_task_folder_is_followed_without_a_look_at_each_file() {
    let ids: Vec<String> = (1..=101).map(|number| format!("A-{number:03}")).collect();
    let shop = task_folder(
        &ids.iter().map(|id| (id.as_str(), "priority: 1\ndepends_on: []", id.as_str())).collect::<Vec<_>>(),
    );
    let (path, sound) = ("design/tasks/A-001.md", shop.read("design/tasks/A-001.md"));
    let broken = sound.replace("depends_on: []", "depends_on: [A-001]");
    let breakers: [&dyn Fn(); 4] = [
        &|| drop(shop.write(path, &broken)),
        &|| drop(shop.put("new.md", &broken).sh(&format!("mv new.md {path}"))),
        &|| drop(shop.put(path, &broken).event("UserPromptSubmit", json!({"prompt": "Go on"}))),
        &|| drop(shop.put(path, &broken).dispatch("implementor", "A-002").is(Deny, "[cycle]")),
    ];
    for break_plan in breakers {
        // A cache is trusted only once its inputs are older than the file system's last tick.
        assert!((0..2_000).any(|_| {
            shop.may_write("a.py").passes();
            shop.read(".phasegate/cache/passed-plan.state").contains(r#""settled":true"#)
        }));
        break_plan();
        shop.may_write("a.py").is(Deny, "[cycle]");
        shop.put(path, &sound).may_write("a.py").passes();
    }
}
