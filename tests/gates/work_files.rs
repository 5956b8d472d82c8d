//! Which files are work, and which a test run only left behind.

use crate::shop::Said::{Ask, Deny};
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
fn a_tracked_file_that_runs_rewrite_makes_only_the_first_run_stale_and_stays_work() {
    let shop = with_test_command("echo $$ > schema.json");
    shop.put("schema.json", "0\n").commit().put("src/cart.py", "total = 2\n").commit();
    shop.run("verify").is(1, "schema.json changed during");
    shop.run("verify").is(0, "pass");
    shop.review("status: pass");
    shop.may_run(SHIP).is(Ask, "schema.json");
    shop.commit().may_run(SHIP).passes();
    shop.run("evidence").is(0, "`schema.json` changes while the tests run");
}

#[test]
fn a_file_that_one_suite_generates_for_another_makes_that_one_run_again() {
    let shop = Shop::empty();
    shop.put("api/Makefile", "test:\n\t@! grep -q bad client.json && echo '# pass 1'\n")
        .put("web/Makefile", "test:\n\t@sleep 0.05; cp source ../api/client.json && echo '# pass 1'\n");
    for path in ["api/client.json", "web/source", "api/tests/test_a.py", "web/tests/test_a.py", ".phasegate.yaml"] {
        shop.put(path, "");
    }
    shop.sh("git init -qb main && git add -A && git commit -qm Start && git checkout -qb work");
    shop.put("web/source", "good").run("verify").is(1, "the tests in api have not been run");
    shop.put("web/source", "bad").run("verify").is(1, "api/client.json changed during");
    shop.run("verify").is(1, "fail");
}

#[test]
fn code_that_every_run_writes_anew_is_stale_with_the_way_out() {
    let shop = with_test_command("echo \"built = $$\" > src/version.py");
    shop.run("verify").is(1, "have git ignore it");
    shop.put(".gitignore", "version.py\n").run("verify").is(0, "pass");
}

#[test]
fn a_fixture_must_be_committed_whatever_its_name() {
    for name in ["tests/fixtures/access.out", "tests/testdata/junit.xml"] {
        let shop = Shop::reviewed();
        shop.commit().write(name, "GET\n");
        shop.run("verify").is(0, "pass");
        shop.review("status: pass");
        shop.may_run(SHIP).is(Deny, name);
    }
}
