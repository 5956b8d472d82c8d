use crate::shop::Said::Remark;
use crate::shop::{PLAN, Shop, TASKS};

#[test]
fn a_tick_with_nothing_behind_it_is_told_once_and_stays_in_view() {
    let shop = Shop::reviewed();
    let plan = format!("{PLAN}- [x] T002 Add src/tax.py\n- [x] T003 Mend cart.py\n");
    assert!(!shop.write(TASKS, &plan).is(Remark, "T002: src/tax.py").text.contains("T003"));
    shop.write(TASKS, &format!("{plan}\n")).passes();
    shop.run("status").is(0, "ticked with nothing behind them: T002");
    assert_eq!(shop.put("src/tax.py", "").run("evidence --json").json()["empty_ticks"], serde_json::json!([]));
}

#[test]
fn the_page_leads_with_what_needs_a_look_and_keeps_words_as_text() {
    let shop = Shop::planned();
    shop.put("src/old.py", "# TODO: older than this\n").sh("git add -A && git commit -qm Old && git branch -f main");
    shop.sh("git mv src/old.py src/moved.py");
    shop.put(TASKS, format!("{PLAN}- [ ] T002 Ask @ann <b>about</b> [it](x) | *now*, fixes #3\n"));
    shop.put("src/cart.py", "def tax():  # FIXME `rates`\n    raise NotImplementedError\nTODO_LIST = []\n");
    shop.run("verify");
    shop.run("skip review");
    let page = shop.run("evidence").is(0, "").out;
    insta::assert_snapshot!(page.rsplit_once("Content fingerprint").unwrap().0);
}

#[test]
fn there_is_a_page_without_a_feature() {
    let shop = Shop::bare();
    shop.configure("").run("evidence").is(0, "Not ready to ship");
}

#[test]
fn the_failures_of_any_run_can_be_accepted_until_they_pass() {
    let shop = Shop::planned();
    shop.put("src/cart.py", "bug\n").run("verify").is(1, "can't be run safely in a copy");
    shop.run("accept tests").is(0, "Accepted");
    shop.put("src/cart.py", "bug, again\n").run("verify").is(0, "beside 1 known failure");
    shop.run("evidence").is(0, "### Known failures\n\n- `the total is wrong`");
    shop.put("src/cart.py", "mended\n").run("verify").is(0, "pass");
    shop.put("src/cart.py", "bug, back\n").run("verify").is(1, "fail:");
    shop.put("tests/run.sh", "exit 1").run("verify");
    shop.run("accept tests").is(2, "nothing to accept");
}
