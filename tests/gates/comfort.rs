use serde_json::json;

use crate::shop::Said::{Ask, Deny, Remark};
use crate::shop::{PLAN, SHIP, STATE, Shop, TASKS};

const SETTINGS: &str = ".claude/settings.local.json";

#[test]
fn setup_adds_to_the_settings_and_keeps_the_rest_as_written() {
    let (shop, words) = (Shop::planned(), "{\r\n\t\"model\": \"mine\",\r\n\t\"env\": { \"A\": \"é\" }\r\n}\r\n");
    shop.start().is(Remark, "phasegate setup");
    assert!(!shop.start().text.contains("setup"));
    shop.put(SETTINGS, format!("\u{feff}{words}")).run("setup").is(0, "Added the status line").is(0, "sh tests/run.sh");
    let written = shop.read(SETTINGS);
    assert!(written.contains("\r\n\t\"env\": { \"A\": \"é\" },\r\n") && written.contains("Bash(phasegate *)"));
    shop.run("setup").is(0, "already");
    assert_eq!(shop.read(SETTINGS), written);
    for broken in ["{\"model\": ", "[]", "{\"permissions\": {\"allow\": 1}}"] {
        shop.put(SETTINGS, broken).run("setup").is(2, SETTINGS);
        assert_eq!(shop.read(SETTINGS), broken);
    }
    shop.typed("setup", "--shared").is(Remark, ".claude/settings.json");
}

#[test]
fn setup_breaks_a_long_list_as_prettier_would_and_names_a_rule_that_wins() {
    let (shop, rules) = (Shop::planned(), r#""Bash(npm run lint)", "Bash(npm run test:*)", "Bash(ls:*)""#);
    shop.put(SETTINGS, format!("{{\n  \"permissions\": {{\n    \"allow\": [{rules}]\n  }}\n}}\n"))
        .run("setup")
        .is(0, "");
    assert!(shop.read(SETTINGS).contains("[\n      \"Bash(npm run lint)\",\n"), "{}", shop.read(SETTINGS));
    assert!(shop.read(SETTINGS).contains(",\n      \"Bash(phasegate *)\"\n    ]"), "{}", shop.read(SETTINGS));
    shop.put(SETTINGS, r#"{"permissions": {"ask": ["Bash(phasegate *)"]}}"#)
        .run("setup")
        .is(0, "an `ask` or `deny` rule");
}

#[test]
fn the_passes_of_earlier_work_do_not_speak_for_the_next_feature() {
    let shop = Shop::reviewed();
    shop.commit().sh("git checkout -q main && git merge -q 001-cart && git checkout -qb 002-gift");
    shop.put("specs/002-gift/spec.md", "# Gift\n").run("status").is(0, "Next: write specs/002-gift/plan.md");
    shop.run("evidence").is(0, "No new work");
    shop.run("finalize").is(1, "002-gift has no plan yet");
    shop.put("specs/002-gift/tasks.md", PLAN).run("status").is(0, "Next: go on from T001");
    shop.write("src/cart.py", "total = 3\n");
    shop.run("verify").is(0, "pass");
    assert!(!shop.stop().is(Remark, "2 tests passed").text.contains("review"));
    shop.review("status: pass");
    shop.run("status").is(0, "Next: finalize");
    let opened = json!({"tool_name": "Bash", "tool_input": {"command": SHIP}, "tool_response": {"stdout": "https://example.invalid/pull/7"}});
    shop.commit().event("PostToolUse", opened);
    shop.run("status").is(0, "Next: the pull request is open");
}

#[test]
fn setting_up_and_installing_are_the_users() {
    let shop = Shop::planned();
    for command in ["phasegate setup --shared", "phasegate install", "cd / && phasegate uninstall"] {
        shop.may_run(command).is(Ask, "your decision alone");
    }
    shop.may_run("phasegate install --dir=/tmp/plugin").passes();
    shop.as_agent().run("setup").is(2, "only the user");
}

#[test]
fn only_a_turn_that_did_something_ends_with_a_line() {
    let shop = Shop::planned();
    shop.start();
    shop.stop().passes();
    shop.run("verify");
    shop.review("status: fail");
    shop.put(TASKS, "").run("skip plan");
    let line = shop.stop().is(Remark, "✓ 2 tests passed · ✗ review fail").is(Remark, "waived: plan").text;
    assert_eq!(line.trim().lines().count(), 1);
    shop.stop().passes();
}

#[test]
fn a_plan_that_is_rejected_before_a_clear_opens_nothing() {
    for is_approved in [true, false] {
        let shop = Shop::unplanned();
        shop.tool("ExitPlanMode", json!({"plan": "# Cart\n\nSum the prices."})).passes();
        shop.event("SessionStart", json!({"source": "clear"}));
        if is_approved {
            shop.may_write("src/cart.py").is(Remark, "saved as .dev/plans/");
        } else {
            shop.event("UserPromptSubmit", json!({"prompt": "something else"}));
            shop.may_write("src/cart.py").is(Deny, "plan mode, /phasegate:sprint");
        }
    }
}

#[test]
fn the_next_step_begins_and_the_agent_is_told() {
    let (shop, plan) = (Shop::planned(), format!("{PLAN}\n## Phase 2: Tax\n\n- [ ] T002 Add the tax in src/cart.py\n"));
    shop.put(TASKS, &plan).run("build start");
    shop.write(TASKS, &plan.replacen("[ ]", "[x]", 1)).is(Remark, "Phase 2 is in progress: Tax");
    assert_eq!(shop.read(STATE), "steps:\n  1: completed\n  2: in_progress\n");
}

#[test]
fn a_plan_with_no_boxes_is_not_called_undone() {
    let shop = Shop::reviewed();
    shop.put(TASKS, "### Task 1: Add src/cart.py\n\nSum.\n\n### Task 2: Mend src/cart.py\n\nRound.\n");
    assert_eq!(shop.status()["tasks"]["total"], 2);
    for command in ["status", "status --line", "build start", "finalize"] {
        let run = shop.run(command).is(0, "");
        assert!(
            !["0 of 2", "0/2", "go on from"].iter().any(|words| format!("{}{}", run.out, run.err).contains(words)),
            "{run:?}"
        );
    }
}

#[test]
fn an_error_that_a_later_file_may_mend_waits_for_the_end_of_the_turn() {
    let shop = Shop::bare();
    shop.configure("").put("design/spec/overview.md", "# Shop\n").run("activate design");
    let task = "---\nid: A-2\ncomponent: a\ndepends_on: [A-1]\nstatus: pending\npriority: 1\n---\n# Two\n\n## Goal\n\nAdd src/b.py.\n\n## Success Criteria\n\n- `make test` exits 0\n";
    shop.write("design/tasks/A-2.md", task).passes();
    shop.stop().is(Remark, "unknown-dependency");
    shop.stop().passes();
}

#[test]
fn the_reviewer_gets_the_journal_and_no_unfilled_constitution() {
    let shop = Shop::planned();
    shop.put(".specify/memory/constitution.md", "# [PROJECT_NAME]\n\n## [PRINCIPLE_1_NAME]\n\n[PRINCIPLE_1_TEXT]\n");
    shop.run_with(&["journal", "Keep *cents*\n\n* in __init__.py"]);
    shop.run("journal").is(0, "* in __init__.py");
    assert!(!shop.run("journal").out.contains("prettier"));
    let brief = shop.dispatch("reviewer", "").input["prompt"].to_string();
    assert!(brief.contains("journal: specs/001-cart/journal.md") && !brief.contains("constitution:"));
}
