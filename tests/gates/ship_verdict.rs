//! The hook, `gate ship`, `finalize` and the evidence page give one answer to "may this ship?".

use crate::shop::Said::{Ask, Deny, Nothing};
use crate::shop::{SHIP, Shop, TASKS};

/// A feature whose one task is done, written by a session.
fn finished(cart: &str) -> Shop {
    let shop = Shop::planned();
    shop.start();
    shop.write("src/cart.py", cart);
    shop.put(TASKS, shop.read(TASKS).replace("[ ]", "[x]"));
    shop
}

fn test_and_review(shop: &Shop) {
    shop.run("verify");
    shop.review("status: pass");
}

#[track_caller]
fn assert_all_refuse(shop: &Shop, cause: &str) {
    shop.may_run(SHIP).is(Deny, cause);
    shop.run("gate ship").is(1, cause);
    shop.run("finalize").is(1, cause);
    let page = shop.run("evidence").is(0, "Not ready to ship").out;
    assert!(!page.contains("Ready to ship"), "{page}");
}

#[test]
fn all_agree_that_tested_and_reviewed_work_ships() {
    let shop = finished("total = 2\n");
    test_and_review(&shop);
    shop.commit().may_run(SHIP).is(Nothing, "");
    shop.run("gate ship").is(0, "");
    shop.run("evidence").is(0, "Ready to ship");
    assert!(!shop.run("finalize").is(0, "").out.contains("Not ready"));
}

#[test]
fn all_refuse_failing_tests() {
    let shop = finished("bug\n");
    test_and_review(&shop);
    assert_all_refuse(shop.commit(), "fail");
}

#[test]
fn all_refuse_work_that_changed_after_its_review() {
    let shop = finished("total = 2\n");
    test_and_review(&shop);
    shop.put("src/cart.py", "total = 3\n").run("verify").is(0, "pass");
    assert_all_refuse(shop.commit(), "review");
}

#[test]
fn all_refuse_a_secret() {
    let shop = finished(&format!("token = 'ghp_{}'\n", "Zq7".repeat(12)));
    test_and_review(&shop);
    assert_all_refuse(shop.commit(), "a GitHub token");
}

#[test]
fn the_page_says_that_uncommitted_work_does_not_ship() {
    let shop = finished("total = 2\n");
    test_and_review(&shop);
    shop.may_run(SHIP).is(Deny, "uncommitted changes");
    let page = shop.run("evidence").is(0, "").out;
    assert!(page.contains("uncommitted") && !page.contains("Ready to ship."), "{page}");
}

#[test]
fn the_page_asks_where_the_hook_asks() {
    let shop = finished("total = 2\n");
    shop.run("verify").is(0, "pass");
    test_and_review(shop.put("tests/cases", "a\n"));
    shop.commit().may_run(SHIP).is(Ask, "weakened");
    shop.run("evidence").is(0, "Ships only if the user agrees: tests unconfirmed");
}

#[test]
fn accept_names_the_weakened_tests_as_well_as_the_failures() {
    let shop = Shop::planned();
    shop.put("tests/test_cart.py", "def test_total():\n    assert total([1]) == 1\n").commit().sh("git branch -f main");
    shop.put("tests/test_cart.py", "def test_total():\n    pass\n").put("src/cart.py", "bug\n");
    shop.run("verify").is(1, "fail:");
    shop.may_run("phasegate accept tests").is(Ask, "test_total").is(Ask, "the total is wrong");
    shop.run("accept tests").is(0, "test_total").is(0, "the total is wrong");
    assert_eq!(shop.state("tests"), "pass");
}

#[test]
fn an_error_class_is_no_stub() {
    let shop = finished(
        "class NotImplementedYet(Exception):\n    pass\n\nclass Unsupported(NotImplementedError):\n    pass\n",
    );
    assert_eq!(shop.run("evidence --json").json()["stubs"], serde_json::json!([]));
    shop.put("src/cart.py", "def total():\n    raise NotImplementedError\n").run("evidence").is(0, "src/cart.py:2");
}

#[test]
fn the_reviewer_of_a_shallow_clone_is_not_told_that_nothing_changed() {
    let source = Shop::reviewed();
    source.commit().sh("git checkout -q main && git clone -q -b 001-cart --depth 1 \"file://$PWD\" ../shallow");
    let clone = source.at("../shallow");
    clone.run("verify").is(0, "pass");
    let brief = clone.dispatch("reviewer", "").input["prompt"].as_str().unwrap().to_owned();
    assert!(brief.contains("shallow") && !brief.contains("No source differs"), "{brief}");
}
