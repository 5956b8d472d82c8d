//! Which files are work, and which a test run only left behind.

use crate::shop::Said::Deny;
use crate::shop::{SHIP, Shop};

fn with_test_command(command: &str) -> Shop {
    let shop = Shop::planned();
    shop.configure(&format!("verify: {{command: {command:?}}}")).commit();
    shop
}

#[test]
fn a_tracked_file_is_work_whatever_its_name() {
    for name in ["expected.out", "coverage.xml", "notes.tmp"] {
        let shop = Shop::empty();
        for dir in ["api", "web"] {
            shop.put(&format!("{dir}/Makefile"), format!("test:\n\t@grep -q 1 {name} && echo '# pass 1'\n"))
                .put(&format!("{dir}/{name}"), "1")
                .put(&format!("{dir}/tests/test_app.py"), "def test_a(): ...");
        }
        shop.put(".phasegate.yaml", "").sh("git init -qb main && git add -A && git commit -qm Start");
        shop.sh("git checkout -qb work");
        shop.put(&format!("api/{name}"), "2").put("web/app.py", "x = 1\n");
        shop.run("verify").is(1, "api");
    }
}

#[test]
fn an_untracked_log_is_no_work_but_code_of_a_like_name_is() {
    let shop = Shop::reviewed();
    shop.commit().put("server.out", "listening\n").run("verify").is(0, "pass");
    shop.review("status: pass");
    shop.may_run(SHIP).passes();

    shop.write("coverage/report.py", "lines = 1\n");
    shop.run("verify").is(0, "pass");
    shop.review("status: pass");
    shop.may_run(SHIP).is(Deny, "coverage/report.py");
}

#[test]
fn a_test_that_is_saved_during_the_run_makes_it_stale() {
    let shop = with_test_command("test -e ../saved || { touch ../saved; echo 'assert False' > tests/test_new.py; }");
    shop.run("verify").is(1, "tests/test_new.py changed during");
    assert_eq!(shop.state("tests"), "stale");
}

#[test]
fn a_file_that_is_changed_and_changed_back_during_the_run_makes_it_stale() {
    let swap = "cp src/cart.py ../kept; echo other > src/cart.py; sleep 0.05; cp ../kept src/cart.py";
    let shop = with_test_command(&format!("test -e ../kept || {{ {swap}; }}"));
    shop.run("verify").is(1, "src/cart.py changed during");
    assert_eq!(shop.state("tests"), "stale");
    shop.run("verify").is(0, "pass");
}

#[test]
fn source_that_every_run_generates_as_it_was_costs_one_more_run_only_once() {
    let shop = with_test_command("sleep 0.05; echo 'version = 1' > src/version.py");
    shop.put("src/version.py", "version = 1\n").commit();
    shop.run("verify").is(1, "src/version.py changed during");
    shop.run("verify").is(0, "pass");
    shop.put("src/cart.py", "total = 2\n").run("verify").is(0, "pass");
}

#[test]
fn a_tracked_report_that_runs_rewrite_is_work_again_once_somebody_edits_it() {
    let shop = with_test_command("echo $$ > results.xml");
    shop.put("results.xml", "0\n").commit();
    shop.run("verify").is(1, "results.xml changed during");
    shop.run("verify").is(0, "pass");
    shop.review("status: pass");
    shop.may_run(SHIP).passes();

    shop.write("results.xml", "edited\n");
    assert_eq!(shop.state("tests"), "stale");
}
