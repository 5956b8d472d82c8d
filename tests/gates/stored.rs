//! What users stored with each format version must open whole. A sample is never edited; a new version adds one.

use std::collections::BTreeMap;

use crate::shop::Said::{Deny, Hold, Remark};
use crate::shop::{SHIP, Shop, repository_file};

/// When the waiver in the sample was given. It would have expired by now.
const WAIVED_AT: &str = "1797867100";

/// A project in the middle of its work, from a map of paths to contents.
fn format_1() -> Shop {
    let sample = std::fs::read(repository_file("tests/fixtures/stored/format-1.json")).unwrap();
    let shop = Shop::empty();
    for (path, content) in serde_json::from_slice::<BTreeMap<String, String>>(&sample).unwrap() {
        shop.put(&path, content.replace("{root}", shop.root.to_str().unwrap()));
    }
    let now = phasegate::base::clock::now().to_string();
    shop.put(".phasegate/choices.json", shop.read(".phasegate/choices.json").replace(WAIVED_AT, &now));
    shop.sh("git init -qb main && git add -A && git commit -qm Start && git checkout -qb work");
    shop
}

#[test]
fn the_activation_and_the_evidence_of_format_1_still_count() {
    let shop = format_1();
    assert_eq!(shop.run("status").is(0, "or first go on from T002").err, "");
    assert_eq!(["plan", "plan_check", "tests", "review"].map(|gate| shop.state(gate)), ["pass"; 4]);
    shop.may_run(SHIP).passes();
    shop.sh("rm specs/001-cart/tasks.md");
    shop.run("gate plan").is(0, "A spike");
}

#[test]
fn the_tasks_and_records_of_format_1_are_read() {
    let shop = format_1();
    shop.run("brief T002").is(0, "Prices are floats").is(0, "new total");
    shop.dispatch("implementor", "T003").is(Deny, "No stock data");
    shop.start().is(Remark, "Prices come next");
    shop.run("journal").is(0, "Totals are in cents");
    shop.run("log").is(0, "T001 is complete").is(0, "A spike");
    shop.run("status --all").is(0, "001-cart");
    shop.run("check").is(0, "");
    assert!(shop.read("specs/001-cart/.plan-gate.md").contains("iteration: 3"));
}

#[test]
fn a_session_of_format_1_goes_on_where_it_was() {
    let shop = format_1();
    shop.put("src/cart.py", "total = 3\n").stop().is(Hold, "1 of 3");
    // This is the content that the session began with.
    format_1().put("src/cart.py", "total = 1\n").stop().is(Remark, "tests stale");
}

#[test]
fn the_committed_records_of_format_1_serve_without_local_state() {
    let shop = format_1();
    shop.sh("rm -r .phasegate && phasegate activate 001-cart");
    shop.run("gate ship --trust-records").is(0, "");
    shop.run("brief T002").is(0, "new total");
}
