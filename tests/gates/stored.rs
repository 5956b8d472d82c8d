//! What users stored with each format version must open whole. A sample is never edited; a new version adds one.

use std::collections::BTreeMap;

use serde_json::json;

use crate::shop::Said::{Ask, Deny, Hold, Remark};
use crate::shop::{SHIP, Shop, repository_file};

/// When the waiver in each sample was given. It would have expired by now.
const WAIVED_AT: [&str; 3] = ["1797867100", "1798049479", "1798127194"];

/// A project in the middle of its work, from a map of paths to contents.
fn stored(format: usize) -> Shop {
    let sample = std::fs::read(repository_file(&format!("tests/fixtures/stored/format-{format}.json"))).unwrap();
    let (shop, now) = (Shop::empty(), phasegate::base::clock::now().to_string());
    for (path, content) in serde_json::from_slice::<BTreeMap<String, String>>(&sample).unwrap() {
        let content = if path.contains("choices") { content.replace(WAIVED_AT[format - 1], &now) } else { content };
        shop.put(&path, content.replace("{root}", &shop.root.to_str().unwrap().replace('\\', "/")));
    }
    shop.sh("git init -qb main && git add -A && git commit -qm Start && git checkout -qb work");
    shop
}

fn each_format() -> impl Iterator<Item = Shop> {
    (1..=WAIVED_AT.len()).map(stored)
}

#[test]
fn the_activation_and_the_evidence_still_count() {
    for shop in each_format() {
        assert_eq!(shop.run("status").is(0, "go on from T002").err, "");
        assert_eq!(["plan", "plan_check", "tests", "review"].map(|gate| shop.state(gate)), ["pass"; 4]);
        shop.may_run(SHIP).passes();
        shop.sh("rm specs/001-cart/tasks.md");
        shop.run("gate plan").is(0, "A spike");
    }
}

#[test]
fn the_tasks_and_records_are_read() {
    for shop in each_format() {
        shop.run("brief T002").is(0, "Prices are floats").is(0, "new total");
        shop.dispatch("implementor", "T003").is(Deny, "No stock data");
        shop.start().is(Remark, "Prices come next");
        shop.run("journal").is(0, "Totals are in cents");
        shop.run("log").is(0, "T001 is complete").is(0, "A spike");
        shop.run("status --all").is(0, "001-cart");
        shop.run("check").is(0, "");
    }
}

#[test]
fn a_session_and_a_plan_check_of_format_1_go_on_where_they_were() {
    let shop = stored(1);
    shop.put("src/cart.py", "total = 3\n").stop().is(Hold, "1 of 3");
    shop.run("check").is(0, "");
    assert!(shop.read("specs/001-cart/.plan-gate.md").contains("iteration: 3"));
    // This is the content that the session began with.
    stored(1).put("src/cart.py", "total = 1\n").stop().is(Remark, "tests stale");
}

#[test]
fn the_committed_records_serve_without_local_state() {
    for shop in each_format() {
        shop.sh("rm -r .phasegate && phasegate activate 001-cart");
        shop.run("gate ship --trust-records").is(0, "");
        shop.run("brief T002").is(0, "new total");
    }
}

#[test]
fn formats_2_and_3_keep_what_was_accepted_and_what_was_seen_failing() {
    for format in [2, 3] {
        let shop = stored(format);
        shop.run("evidence").is(0, "the user accepted this").is(0, "banner");
        shop.run("verify --all").is(0, "pass");
        let shop = stored(format);
        shop.put("tests/test_tax.py", "def test_tax():\n    assert add_tax(100)\n");
        shop.run("verify").is(0, "failed, and then");
    }
}

#[test]
fn format_3_keeps_the_verdicts_of_a_worktree_that_is_gone() {
    let shop = stored(3);
    shop.put("tests/test_tax.py", "def test_tax():\n    assert add_tax(100) == 120\n");
    assert_eq!(shop.put("src/cart.py", "total = 8\n").state("tests"), "stale");
    assert_eq!(shop.put("src/cart.py", "total = 9\n").state("tests"), "pass");
}

#[test]
fn format_2_keeps_a_sessions_writes_its_pull_request_and_its_proposed_plan() {
    let shop = stored(2);
    shop.put("src/cart.py", "total = 3\n").stop().is(Hold, "1 of 3");
    shop.run("verify").is(0, "pass");
    shop.commit().may_run("git push origin work").is(Ask, "review");
    let shop = stored(2);
    shop.sh("git rm -q --cached tests/test_tax.py && git commit -qm Less");
    shop.may_run(SHIP).is(Deny, "commit them first");
    shop.event("SessionStart", json!({"source": "clear"}));
    shop.may_write("src/coupon.py").is(Remark, "The approved plan is saved");
}
