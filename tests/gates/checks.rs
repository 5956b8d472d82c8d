//! What the project's checks do to the gates. `tests/runners/test_checkers.py` has the real tools.

use serde_json::json;

use crate::shop::Said::{Deny, Hold, Remark};
use crate::shop::{PLAN, SHIP, Shop, TASKS};

/// Complains of each line with "smell".
const LINT: &str = "! grep -rn smell src | sed 's/:[^:]*$/: it smells/' | grep .\n";
const MAKEFILE: &str =
    "test:\n\t@echo test >> .git/ran\nlint:\n\t@sh lint.sh\nbuild:\n\t@echo build >> .git/ran; sh build.sh\n";

/// With no CI, so `make lint` and `make build` are its checks. `files` are there before the work.
fn checked(files: &[(&str, &str)]) -> Shop {
    let shop = Shop::empty();
    shop.put("Makefile", MAKEFILE).put("lint.sh", LINT).put("build.sh", "! grep -q broken src/cart.py\n");
    shop.put("src/cart.py", "total = 1\n").put(".phasegate.yaml", "").put(TASKS, PLAN);
    for (path, content) in files {
        shop.put(path, content);
    }
    shop.sh("git init -qb main && git add -A && git commit -qm Start && git checkout -qb 001-cart");
    shop
}

#[test]
fn a_new_complaint_holds_the_turn_and_an_old_one_is_not_shown() {
    let shop = checked(&[("src/cart.py", "smell\n"), ("src/old.py", "smell\n")]);
    shop.write("src/cart.py", "total = 2\nsmell = 2\n\nsmell\n");
    let run = shop.as_agent().run("verify --quick").is(1, "src/cart.py:2: it smells");
    assert!(!run.out.contains("old.py") && !run.out.contains("cart.py:4"), "{run:?}");
    shop.stop().is(Hold, "src/cart.py:2: it smells");
    shop.run("accept tests");
    assert_eq!(shop.state("tests"), "fail");
}

#[test]
fn old_complaints_hold_no_turn_and_ship_once_accepted() {
    let shop = checked(&[("src/old.py", "smell\n")]);
    shop.write("src/cart.py", "total = 2\n");
    shop.run("verify");
    shop.stop().is(Remark, "older than this work");
    assert_eq!(shop.state("tests"), "unconfirmed");
    shop.run("accept tests").is(0, "make lint");
    shop.write("src/cart.py", "total = 3\n");
    shop.run("verify").is(0, "as the user accepted");
    shop.write("src/cart.py", "smell\n");
    shop.run("verify").is(1, "src/cart.py:1");
}

#[test]
fn an_old_complaint_stays_old_in_a_renamed_file() {
    let shop = checked(&[("src/old.py", "smell\n")]);
    shop.sh("git mv src/old.py src/legacy.py");
    shop.run("verify").is(1, "older than this work");
}

#[test]
fn in_a_layout_that_is_not_read_a_new_complaint_is_still_new() {
    let as_json = "! grep -rl smell src | sed 's/.*/{\"file\": \"&\"}/' | grep .\n";
    let shop = checked(&[("lint.sh", as_json), ("src/old.py", "smell\n")]);
    shop.write("src/cart.py", "total = 2\n");
    shop.run("verify").is(1, "older than this work");
    shop.write("src/cart.py", "smell\n");
    shop.run("verify").is(1, "`make lint` failed");
}

#[test]
fn a_check_that_the_work_took_out_of_ci_is_told() {
    let ci = "on: push\njobs:\n  a:\n    steps:\n      - name: Run flake8\n        run: flake8 src\n";
    let shop = checked(&[(".github/workflows/ci.yml", ci)]);
    shop.write(".github/workflows/ci.yml", &ci.replace("Run flake8", "Style"));
    assert_eq!(shop.run("evidence --json").json()["silenced"], json!([]));
    shop.write(".github/workflows/ci.yml", &ci.replace("flake8 src", "make test"));
    assert_eq!(shop.run("evidence --json").json()["silenced"][0]["what"], "CI no longer runs `flake8 src`");
}

#[test]
fn with_no_comparison_only_a_changed_file_is_blamed() {
    let shop = checked(&[("src/old.py", "smell\n"), (".phasegate.yaml", "verify: {compare: false}")]);
    shop.write("src/cart.py", "total = 2\n");
    assert_eq!(shop.run("verify --json").json()["state"], "unconfirmed");
    shop.write("src/cart.py", "smell\n");
    assert_eq!(shop.run("verify --json").json()["checks"][0]["complaints"], json!(["src/cart.py:1: it smells"]));
}

#[test]
fn the_build_waits_for_a_plain_verify_which_repeats_nothing() {
    let shop = checked(&[("lint.sh", "echo lint >> .git/ran\n")]);
    shop.write("src/cart.py", "total = 2\n");
    shop.run("verify --quick").is(0, "Left for a plain `phasegate verify`");
    shop.stop().is(Remark, "✓ lint");
    shop.commit().review("```yaml\nstatus: pass\n```");
    shop.may_run(SHIP).is(Deny, "`make build` has not run");
    shop.run("build finish").is(1, "");
    shop.run("verify").is(0, "lint, build passed");
    assert_eq!(shop.read(".git/ran"), "test\nlint\nbuild\n");
    shop.may_run(SHIP).passes();
    shop.run("status").is(0, "make build");
    shop.run("evidence").is(0, "`make lint`");
    assert!(shop.dispatch("reviewer", "review").input["prompt"].as_str().unwrap().contains("make lint"));
}

#[test]
fn a_broken_build_fails_at_either_depth_once_it_has_run() {
    let shop = checked(&[]);
    shop.write("src/cart.py", "broken\n");
    shop.run("verify").is(1, "the build `make build` failed");
    shop.stop().is(Hold, "then run `phasegate verify`");
}

#[test]
fn checks_wait_for_green_tests() {
    let shop = checked(&[("Makefile", "test:\n\t@! grep -q bug src/cart.py\nlint:\n\t@touch .git/linted\n")]);
    shop.write("src/cart.py", "bug\n");
    shop.run("verify").is(1, "");
    assert!(!shop.has(".git/linted"));
}

#[test]
fn a_check_that_cannot_work_here_holds_nothing_and_is_named() {
    for (script, words) in
        [("no-such-linter src", "not installed"), ("echo getaddrinfo ENOTFOUND; exit 1", "needs the network")]
    {
        let shop = checked(&[("lint.sh", script)]);
        shop.write("src/cart.py", "total = 2\n");
        shop.run("verify").is(0, words);
        shop.run("evidence").is(0, words);
    }
}

#[test]
fn what_ci_lets_fail_is_only_reported() {
    let ci = "on: push\njobs:\n  a:\n    steps: [{run: make lint, continue-on-error: true}]\n";
    let shop = checked(&[(".github/workflows/ci.yml", ci)]);
    shop.write("src/cart.py", "smell\n");
    shop.run("verify").is(0, "fails, which CI allows");
}

#[test]
fn a_build_that_changes_a_tracked_file_is_not_run_again() {
    let shop = checked(&[("build.sh", "echo x | tee -a src/version.py\n"), ("src/version.py", "")]);
    shop.write("src/cart.py", "total = 2\n");
    // The tests ran before the file changed.
    shop.run("verify").is(1, "it changed src/version.py");
    shop.run("verify").is(0, "it changed src/version.py");
    assert_eq!(shop.read("src/version.py"), "x\n");
    shop.run("verify --all");
    assert_eq!(shop.read("src/version.py"), "x\nx\n");
}

#[test]
fn setup_names_the_checks_that_its_rule_allows() {
    checked(&[]).run("setup").is(0, "make lint");
}

#[test]
fn silencing_is_told_and_holds_nothing() {
    let settings = "[project]\nname = 'shop'\n[tool.coverage.report]\nfail_under = 90\n[tool.ruff]\nline-length = 80\n";
    let shop = checked(&[("pyproject.toml", settings), ("src/cart.py", "import os  # noqa\n")]);
    shop.write("pyproject.toml", &settings.replace("shop", "store"));
    shop.write("src/cart.py", "about = \"a # noqa comment\"\nimport os  # noqa\n");
    assert_eq!(shop.run("evidence --json").json()["silenced"], json!([]));

    shop.write("pyproject.toml", &settings.replace("90", "60").replace("80", "200"));
    shop.write("src/cart.py", "import os  # noqa\nrate: int = ''  # type: ignore\n");
    shop.bash("git commit -anm Work");
    let silenced = json!([
        {"file": "src/cart.py", "line": 2, "what": "a suppression was added: rate: int = '' # type: ignore"},
        {"file": "pyproject.toml", "line": 4, "what": "a coverage threshold was lowered from 90 to 60"},
        {"file": "pyproject.toml", "line": 6, "what": "the configuration of a check changed"},
        {"file": null, "line": null, "what": "a commit skipped git's hooks, with --no-verify"},
    ]);
    assert_eq!(shop.run("evidence --json").json()["silenced"], silenced);
    shop.run("verify").is(0, "");
    assert!(shop.dispatch("reviewer", "review").input["prompt"].as_str().unwrap().contains("src/cart.py:2"));
}
