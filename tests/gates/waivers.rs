use serde_json::json;

use crate::shop::Said::{Ask, Deny, Remark};
use crate::shop::{SHIP, STATE, Shop};

#[test]
fn the_user_waives_by_a_typed_command_and_it_shows_everywhere() {
    let shop = Shop::unplanned();
    shop.event("UserPromptSubmit", json!({"prompt": "/phasegate:skip plan"})).passes();
    shop.typed("skip", "paln").is(Remark, "name a gate");
    shop.may_write("a.py").is(Deny, "");
    shop.typed("skip", "plan a hotfix").is(Remark, "waived");
    shop.may_write("a.py").passes();
    shop.typed("build", "--skip-verify").is(Remark, "tests gate is waived");
    shop.run_with(&["skip", "review", "--reason", "it's: \"urgent\" # really"]).is(0, "");
    shop.may_run(SHIP).passes();
    shop.run("status").is(0, "user override: a hotfix");
    shop.run("build finish").is(0, "");
    let state: serde_yaml::Value = serde_yaml::from_str(&shop.read(STATE)).unwrap();
    assert_eq!(
        state["build_gate"]["verification"],
        serde_yaml::from_str::<serde_yaml::Value>("{skipped: true, reason: user override}").unwrap()
    );
    assert_eq!(state["review_gate"]["note"], "it's: \"urgent\" # really");
    assert!(shop.read(".claude-checkpoint.md").contains("plan_status: BYPASSED"));
    shop.run("log").is(0, "waived by the user: a hotfix").is(0, "refusal");
    shop.run("skip review --clear").is(0, "holds again");
    shop.may_run(SHIP).is(Deny, "review");
    assert!(!shop.read(STATE).contains("review_gate"));
}

#[test]
fn in_an_agents_shell_one_question_covers_one_use_of_that_command() {
    let shop = Shop::unplanned().as_agent();
    shop.run("skip plan").is(2, "only the user");
    shop.may_run("phasegate skip plan").is(Ask, "your decision");
    shop.may_run("sh something-else.sh");
    shop.run("skip plan").is(2, "only the user");
    shop.may_run("phasegate skip plan");
    shop.run("skip tests").is(2, "only the user");
    shop.run("skip plan").is(0, "waived");
    shop.run("skip plan").is(2, "only the user");
}

#[test]
fn a_waiver_follows_to_a_new_branch_only_and_lasts_a_day() {
    let shop = Shop::unplanned();
    shop.run("skip plan");
    shop.sh("git checkout -q main");
    assert_eq!(shop.state("plan"), "missing");
    shop.sh("git checkout -qb from-main");
    assert_eq!(shop.state("plan"), "missing");
    shop.sh("git checkout -q 001-cart && git checkout -qb hotfix");
    assert_eq!(shop.state("plan"), "skipped");

    let mut stored: serde_json::Value = serde_json::from_str(&shop.read(".phasegate/choices.state")).unwrap();
    let given = &mut stored["data"]["hotfix"]["waivers"]["plan"]["at"];
    *given = json!(given.as_i64().unwrap() - 24 * 3600);
    assert_eq!(shop.put(".phasegate/choices.state", stored.to_string()).state("plan"), "missing");
}

#[test]
fn a_waiver_after_five_failures_says_so() {
    let shop = Shop::planned();
    (0..5).for_each(|_| drop(shop.put("src/cart.py", "bug").run("verify")));
    shop.run("skip tests");
    shop.run("build finish").is(0, "");
    assert!(shop.read(STATE).contains("reason: user override after 5 failures"));
}
