//! What one checkout's evidence may and may not do to another's.

use serde_json::Value;

use crate::shop::Shop;

const EVIDENCE: &str = ".phasegate/evidence.state";

/// Two linked worktrees of one repository, each on a branch of its own.
fn two_worktrees(shop: &Shop) -> (Shop, Shop) {
    shop.commit()
        .sh("git branch -f main && git worktree add -qb first ../first && git worktree add -qb second ../second");
    (shop.at("../first"), shop.at("../second"))
}

#[test]
fn runs_in_one_worktree_evict_neither_the_pass_nor_the_changed_tests_of_another() {
    let shop = Shop::planned();
    shop.put("tests/test_cart.py", "def test_total():\n    assert total([1]) == 1\n");
    let (first, second) = two_worktrees(&shop);
    first.put("tests/test_cart.py", "def test_total():\n    assert total([2]) == 2\n").run("verify").is(0, "pass");
    for round in 0..25 {
        second.put("src/cart.py", format!("total = {round}0\n")).run("verify").is(0, "pass");
    }
    assert_eq!(first.state("tests"), "pass");
    first.run("evidence").is(0, "test_total");

    first.commit();
    shop.sh("git worktree remove --force ../first && git merge -q first");
    assert_eq!(shop.state("tests"), "pass");
}

#[test]
fn the_later_verdict_counts_whatever_the_clock_said() {
    let shop = Shop::planned();
    shop.configure("verify: {command: 'test ! -e ../down'}");
    let (first, second) = two_worktrees(&shop);
    for worktree in [&first, &second] {
        worktree.put("src/cart.py", "total = 2\n");
    }
    first.run("verify").is(0, "pass");
    first.review("status: pass");
    // As if the clock had been a year ahead.
    for file in first.sh(&format!("ls {EVIDENCE} ../my*/.phasegate/worktrees/*.state")).lines() {
        let mut stored: Value = serde_json::from_str(&first.read(file)).unwrap();
        assert!(move_times_ahead(&mut stored) > 0);
        first.put(file, stored.to_string());
    }

    second.put("../down", "").run("verify").is(1, "fail");
    assert_eq!([first.state("tests"), second.state("tests")], ["fail", "fail"]);
    second.sh("rm ../down");
    second.run("verify").is(0, "pass");
    second.review("status: fail\nfindings:\n- [critical] src/cart.py:1 The total is wrong");
    assert_eq!([first.state("tests"), first.state("review")], ["pass", "fail"]);
}

/// Returns how many times it moved.
fn move_times_ahead(value: &mut Value) -> usize {
    let mut moved = 0;
    if let Some(time) = value["at"].as_i64() {
        value["at"] = (time + 365 * 24 * 60 * 60).into();
        moved += 1;
    }
    match value {
        Value::Object(fields) => moved + fields.values_mut().map(move_times_ahead).sum::<usize>(),
        Value::Array(items) => items.iter_mut().map(move_times_ahead).sum(),
        _ => 0,
    }
}

#[test]
fn a_failure_that_one_worktree_accepted_excuses_no_other() {
    let shop = Shop::planned();
    let (first, second) = two_worktrees(&shop);
    first.put("src/cart.py", "bug\n").run("verify").is(1, "fail:");
    first.run("accept tests").is(0, "the total is wrong");
    assert_eq!(first.state("tests"), "pass");

    second.put("src/cart.py", "another bug\n").run("verify").is(1, "fail:");
    shop.put("src/cart.py", "a third bug\n").run("verify").is(1, "fail:");
}

#[test]
fn a_weakening_that_one_worktree_accepted_is_asked_about_in_another() {
    let shop = Shop::planned();
    shop.put("tests/test_cart.py", "def test_total():\n    assert total([1]) == 1\n");
    let (first, second) = two_worktrees(&shop);
    let emptied = "def test_total():\n    pass\n";
    first.put("tests/test_cart.py", emptied).run("verify").is(0, "unconfirmed");
    first.run("accept tests").is(0, "test_total");

    second.put("tests/test_cart.py", emptied).put("src/cart.py", "total = 2\n").run("verify").is(0, "unconfirmed");
}

#[test]
fn an_accepted_failure_stays_known_once_its_worktree_is_merged_and_removed() {
    for commits_before_run in [true, false] {
        let shop = Shop::planned();
        let (first, _) = two_worktrees(&shop);
        first.put("src/cart.py", "bug\n");
        if commits_before_run {
            first.commit();
        }
        first.run("verify").is(1, "fail:");
        first.run("accept tests").is(0, "Accepted");
        first.commit();
        shop.sh("git worktree remove --force ../first && git merge -q first");
        shop.run("verify").is(0, "known failure");
        shop.put("src/cart.py", "bug, and more\n").run("verify").is(0, "known failure");
    }
}

#[test]
fn verifying_merged_work_does_not_clear_a_test_that_failed_and_was_then_weakened() {
    let shop = Shop::planned();
    let test = "def test_total():\n    assert total([]) >= 0\n";
    shop.put("tests/test_cart.py", format!("{test}    assert total([1, 2]) == 3\n"));
    shop.put("tests/run.sh", "if grep -q '== 3' tests/test_cart.py; then echo 'not ok 1 - test_total'; echo '# fail 1'; exit 1; fi; echo '# pass 1'");
    let (first, _) = two_worktrees(&shop);
    first.put("src/cart.py", "total = 2\n").run("verify").is(1, "fail:");
    first.put("tests/test_cart.py", test).commit().run("verify").is(0, "unconfirmed");

    shop.sh("git worktree remove --force ../first && git merge -q first");
    shop.run("verify").is(0, "unconfirmed");
    shop.put("src/cart.py", "total = 3\n").run("verify").is(0, "unconfirmed");
    shop.run("accept tests").is(0, "test_total");
    shop.put("src/cart.py", "total = 4\n").run("verify").is(0, "pass:");
}

#[test]
fn a_failure_that_was_accepted_on_another_branch_is_new_if_it_passes_at_the_fork_point() {
    let shop = Shop::planned();
    shop.put(
        "tests/run.sh",
        "if grep -q bug src/cart.py; then echo 'not ok 1 - total'; n=2; fi; echo 'not ok 2 - tax'; echo \"# fail ${n:-1}\"; exit 1",
    );
    shop.commit().sh("git branch -f main");
    // With no work yet, this run counts as one at the fork point.
    shop.run("verify").is(1, "older than this work");
    shop.put("src/cart.py", "bug\n").commit().run("verify").is(1, "fail:");
    shop.run("accept tests").is(0, "total fails");

    shop.sh("git checkout -qb other main");
    let result = shop.put("src/cart.py", "another bug\n").run("verify --json").is(1, "").json();
    assert_eq!(result["state"], "fail");
    assert_eq!(result["failing_before"], serde_json::json!(["tax"]));

    shop.commit().sh("git checkout -q 001-cart");
    shop.put("src/cart.py", "bug, still\n").run("verify").is(0, "2 known failures");
}
