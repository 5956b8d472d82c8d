use crate::shop::Said::{Deny, Hold};
use crate::shop::Shop;

#[test]
fn the_log_follows_a_decision_and_changes_no_answer() {
    let shop = Shop::unplanned();
    let logging = shop.with_env("PHASEGATE_LOG", shop.outside().join("debug.log").to_str().unwrap());
    let answer = logging.may_write("src/cart.py").is(Deny, "plan");
    assert_eq!(answer.text, shop.may_write("src/cart.py").text);

    let log = shop.read("../debug.log");
    for words in ["event PreToolUse, tool Write", "001-cart", "gate plan is missing", "answer: {"] {
        assert!(log.contains(words), "{words} is not in {log}");
    }
}

#[test]
fn the_log_follows_verify_on_standard_error_and_leaves_the_json_alone() {
    let shop = Shop::planned();
    shop.start();
    shop.write("src/cart.py", "total = 2\n");
    shop.stop().is(Hold, "verify");
    let run = shop.with_env("PHASEGATE_LOG", "1").run("verify --json").is(0, "chosen true");
    assert!(run.err.contains("starting `sh tests/run.sh`") && run.err.contains("git ["), "{}", run.err);
    assert_eq!(run.json()["outcome"], "pass");
    assert_eq!(shop.run("verify --json").err, "");
}
