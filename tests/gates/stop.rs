use serde_json::json;

use crate::shop::Said::{Deny, Hold, Remark};
use crate::shop::{PLAN, SHIP, Shop, TASKS};

fn broken() -> Shop {
    let shop = Shop::planned();
    shop.start();
    shop.write("src/cart.py", "bug\n").passes();
    shop
}

#[test]
fn the_turn_goes_on_until_the_tests_pass_on_this_content() {
    let shop = broken();
    shop.stop().is(Hold, "run `phasegate verify --quick`");
    shop.run("verify").is(1, "the total is wrong");
    shop.stop().is(Hold, "the total is wrong");
    shop.write("src/cart.py", "fixed\n");
    shop.run("verify").is(0, "2 tests");
    shop.stop().is(Remark, "✓ 2 tests passed");
    shop.bash("echo more >> src/cart.py");
    shop.stop().is(Hold, "(1 of 5)");
}

#[test]
fn the_bound_holds_across_tool_calls_and_notifications() {
    let shop = broken();
    for round in 1..=5 {
        shop.stop().is(Hold, &format!("({round} of 5)"));
        shop.write("src/cart.py", &format!("bug {round}\n"));
        shop.event("UserPromptSubmit", json!({"prompt": "<task-notification>\n<task-id>b1</task-id>"}));
    }
    shop.stop().is(Hold, "three choices");
    shop.stop().is(Remark, "unverified");
    shop.may_run(SHIP).is(Deny, "");

    let user_speaks = || shop.event("UserPromptSubmit", json!({"prompt": "leave it"})).passes();
    user_speaks();
    shop.stop().is(Hold, "If they chose to stop");
    shop.stop().is(Remark, "unverified");
    user_speaks();
    shop.stop().is(Remark, "unverified");
    user_speaks();
    shop.write("src/cart.py", "bug again\n");
    shop.stop().is(Hold, "(1 of 5)");
}

#[test]
fn failed_runs_count_only_after_the_first_held_stop() {
    let shop = broken();
    let fail_five_times = || (0..5).for_each(|_| drop(shop.as_agent().run("verify").is(1, "")));
    fail_five_times();
    shop.stop().is(Hold, "(1 of 5)");
    fail_five_times();
    shop.stop().is(Hold, "three choices");
}

#[test]
fn a_session_answers_only_for_what_it_changed() {
    let shop = broken();
    let mut other = shop.clone();
    other.session = "two";
    other.start();
    other.bash("sh tests/run.sh > out.log");
    shop.write("src/other.py", "");
    shop.put("src/by_the_user.py", "");
    other.write("notes.md", "");
    other.stop().passes();

    other.put("../gen.sh", "rm tests/cases").bash("sh ../gen.sh");
    other.stop().is(Hold, "(1 of 5)");
    other.stop().is(Hold, "(2 of 5)");
}

#[test]
fn an_edit_that_was_undone_holds_nothing() {
    let shop = broken();
    shop.write("src/cart.py", "total = 1\n");
    shop.stop().passes();
}

#[test]
fn it_yields_to_subagents_but_not_to_a_dev_server() {
    let shop = broken();
    let running =
        |kind: &str| shop.event("Stop", json!({"background_tasks": [{"id": "a1", "type": kind, "status": "running"}]}));
    running("subagent").passes();
    running("shell").is(Hold, "");
}

#[test]
fn a_question_is_held_once_for_the_run() {
    let shop = broken();
    let asks = || shop.event("Stop", json!({"last_assistant_message": "Round up or down?"}));
    asks().is(Hold, "ask your question again");
    asks().is(Remark, "unverified");
    shop.run("verify");
    asks().is(Remark, "failed");
}

#[test]
fn what_cannot_be_verified_is_said_once_and_not_held() {
    for (config, words) in [
        ("verify: {}", "No test command"),
        ("verify: {command: no-such-runner}", "is missing"),
        ("gates: {tests: warn}", "Not verified"),
    ] {
        let shop = broken();
        shop.configure(config).stop().is(Remark, words);
        shop.write("notes.md", "");
        shop.stop().passes();
    }
}

#[test]
fn tasks_done_waits_for_the_last_tick() {
    let shop = broken();
    shop.configure("verify: {command: sh tests/run.sh, when: tasks-done}").stop().is(Remark, "tests missing");
    shop.put(TASKS, PLAN.replace("[ ]", "[x]")).stop().is(Hold, "");
}

#[test]
fn a_session_answers_for_what_it_brought_in_by_git_or_mcp_but_not_for_a_pull() {
    for (command, is_held) in [
        ("git stash pop -q", true),
        ("git merge -q side", true),
        ("git cherry-pick side", true),
        ("git checkout -q side -- src/cart.py", true),
        ("git pull -q . side", false),
        ("git pull -q . side && sh tests/run.sh", false),
        ("git checkout -q side", false),
    ] {
        let shop = Shop::planned();
        shop.commit().sh("git checkout -qb side && echo 2 > src/cart.py && git commit -qam Two && git checkout -q -");
        shop.sh("echo 3 > src/cart.py && git stash -q && sleep 0.02");
        shop.start();
        shop.bash(command);
        assert_eq!(shop.stop().said == Hold, is_held, "{command}");
    }
    let (shop, rename) =
        (Shop::planned(), json!({"tool_name": "mcp__ide__rename_symbol", "tool_input": {"to": "sum"}}));
    shop.event("PreToolUse", rename.clone()).passes();
    shop.put("src/cart.py", "sum = 1\n").event("PostToolUse", rename).passes();
    let workflow = json!({"background_tasks": [{"id": "w", "type": "workflow", "status": "running"}]});
    shop.event("Stop", workflow).passes();
    shop.stop().is(Hold, "");
}
