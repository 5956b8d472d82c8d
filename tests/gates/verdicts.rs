//! What a run proves, whichever runner made it.

use serde_json::json;

use crate::shop::Said::Remark;
use crate::shop::Shop;

/// A stand-in for pytest prints `tests/output`, and exits with the code in `tests/code`.
fn with_pytest(command: &str) -> Shop {
    let shop = Shop::planned().with_programs(&[("pytest", "cat tests/output; exit $(cat tests/code)")]);
    shop.configure(&format!("verify: {{command: {command:?}, compare: false}}"));
    shop
}

fn printing<'a>(shop: &'a Shop, output: &str, code: u8) -> &'a Shop {
    shop.put("tests/output", output).put("tests/code", code.to_string())
}

#[test]
fn a_pass_needs_a_summary_only_from_a_runner_that_we_know() {
    for (command, output, code, outcome) in [
        ("pytest", "", 0, "no_tests"),
        ("pytest", "collected 2 items\n", 0, "fail"),
        ("pytest", "2 passed in 0.1s\n", 0, "pass"),
        ("pytest", "2 passed in 0.1s\n", 1, "fail"),
        ("pytest", "no tests ran in 0.1s\n", 5, "no_tests"),
        ("pytest", "no tests ran in 0.1s\n", 4, "fail"),
        ("pytest && go vet", "no tests ran in 0.1s\n", 5, "fail"),
        ("if true; then pytest; fi", "collected 2 items\n", 0, "pass"),
        ("cat tests/output", "", 0, "pass"),
    ] {
        let result = printing(&with_pytest(command), output, code).run("verify --json").json();
        assert_eq!(result["outcome"], outcome, "{command}: {output}");
    }
}

fn with_known_failure() -> Shop {
    let shop = with_pytest("pytest");
    printing(&shop, "FAILED a.py::old - no /data/1.csv: 1 != 2\n1 failed, 1 passed in 0.1s\n", 1).run("verify");
    shop.run("accept tests").is(0, "a.py::old");
    shop
}

#[test]
fn a_failure_with_no_name_is_never_excused() {
    let shop = with_known_failure();
    printing(&shop, "FAILED a.py::old - no /data/1.csv: 1 != 2\n2 failed in 0.1s\n", 1);
    shop.run("verify").is(1, "1 more failure counted but not named");
    shop.run("accept tests").is(2, "");
    assert_eq!(shop.state("tests"), "fail");
}

#[test]
fn a_known_failure_is_excused_only_while_its_words_stay_the_same() {
    let shop = with_known_failure();
    for (message, state) in [("no /tmp/7.csv: 30 != 4", "pass"), ("KeyError: rate", "fail"), ("no a/b: 1 != 2", "pass")]
    {
        printing(&shop, &format!("FAILED a.py::old - {message}\n1 failed, 1 passed in 0.1s\n"), 1);
        assert_eq!(shop.run("verify --json").json()["state"], state, "{message}");
    }
}

#[test]
fn a_known_failure_that_was_stored_without_a_message_learns_it() {
    let shop = with_known_failure();
    shop.put(".phasegate/evidence.state", shop.read(".phasegate/evidence.state").replace("known_wordings", "unknown"));
    for (message, state) in [("KeyError: rate", "pass"), ("TypeError: rate", "fail")] {
        printing(&shop, &format!("FAILED a.py::old - {message}\n1 failed, 1 passed in 0.1s\n"), 1);
        assert_eq!(shop.run("verify --json").json()["state"], state, "{message}");
    }
}

#[test]
fn a_file_that_is_known_not_to_load_takes_no_test_from_the_count() {
    let shop = with_pytest("pytest");
    printing(&shop, "ERROR b.py\n3 passed, 1 error in 0.1s\n", 1).run("verify");
    shop.run("accept tests").is(0, "b.py");
    shop.run("verify").is(0, "passed with 3 tests, beside 1 known failure");
}

#[test]
fn a_new_failure_gets_the_excerpt_and_a_known_one_does_not() {
    let shop = with_known_failure();
    let sections =
        "=== FAILURES ===\n___ old ___\nOLD CAUSE\n___ new ___\nNEW CAUSE\n=== short test summary info ===\n";
    let list = "FAILED a.py::old - no /data/1.csv: 1 != 2\nFAILED a.py::new - wrong\n2 failed in 0.1s\n";
    let out = printing(&shop, &format!("{sections}{list}"), 1).run("verify").is(1, "NEW CAUSE").out.clone();
    assert!(!out.contains("OLD CAUSE") && !out.contains("✗ a.py::old") && out.contains("Known failures:"), "{out}");
}

#[test]
fn tests_of_one_name_get_ids_of_their_own() {
    let shop = Shop::planned();
    shop.put("tests/run.sh", "printf 'ok 1 - adds\\nnot ok 2 - adds\\n# pass 1\\n# fail 1\\n'; exit 1");
    assert_eq!(shop.run("verify --json").json()["failing"], json!(["adds #2"]));
}

#[test]
fn skipped_tests_are_counted_for_the_user() {
    let shop = with_pytest("pytest");
    shop.write("src/cart.py", "more\n");
    assert_eq!(printing(&shop, "2 passed, 21 skipped in 0.1s\n", 0).run("verify --json").json()["skipped"], 21);
    shop.stop().is(Remark, "✓ 2 tests passed, 21 skipped");
    assert_eq!(shop.run("evidence --json").json()["skipped"], 21);
}

#[test]
fn source_that_a_session_wrote_and_git_ignores_is_named_for_as_long_as_that_holds() {
    let shop = Shop::planned();
    shop.put(".gitignore", "lib/\ntmp/\n");
    for path in ["src/lib/money.py", "tmp/try.py", "src/cart.py"] {
        shop.write(path, "a = 1\n");
    }
    assert_eq!(shop.run("verify --json").json()["ignored_sources"], json!(["src/lib/money.py"]));
    shop.stop().is(Remark, "git ignores src/lib/money.py");
    shop.run("evidence").is(0, "which will not ship\n\n- `src/lib/money.py`");
    assert_eq!(shop.put(".gitignore", "tmp/\n").run("evidence --json").json()["ignored_sources"], json!([]));
}

#[test]
fn a_baseline_of_an_earlier_release_does_not_make_a_weakening_of_what_is_read_differently_now() {
    for (is_earlier, expected) in [(true, "pass:"), (false, "new skip markers")] {
        let shop = Shop::planned().with_programs(&[("make", "true")]);
        shop.configure("verify: {}").put("Makefile", "test:\n\t./check\n").put("test/a_test.exs", "@moduletag :skip\n");
        shop.commit().sh("git branch -f main");
        shop.put("src/cart.py", "more\n").run("verify").is(0, "pass:");
        let stored = shop.read(".phasegate/evidence.state");
        let mut earlier =
            stored.replace(r#""test/a_test.exs":1"#, "").replace(r#""script":"./check""#, r#""script":"pytest""#);
        if is_earlier {
            earlier = earlier.replace(r#""reading":1"#, r#""reading":0"#);
        }
        shop.put(".phasegate/evidence.state", earlier).run("verify").is(0, expected);
    }
}
