"""A failure that does not come back."""

import pytest

FAILS_AT_FIRST = {
    "pytest": (
        "test_slow.py",
        "import os\ndef test_slow():\n    with open(os.environ['TRIES'], 'a') as tries:\n"
        + "        tries.write('x')\n        assert tries.tell() in eval(os.environ['PASSES']), 'too slow'\n",
    ),
    "jest": (
        "slow.test.js",
        "const fs = require('node:fs');\ntest('slow', () => { fs.appendFileSync(process.env.TRIES, 'x');\n"
        + "  expect(JSON.parse(process.env.PASSES)).toContain(fs.statSync(process.env.TRIES).size); });\n",
    ),
}


def flaky(project, runner, passing_tries, script=None):
    project.cart(runner, script=script)
    project.write(*FAILS_AT_FIRST[runner])
    project.write(".phasegate.yaml", "verify: {compare: false}\n")
    project.env |= {"TRIES": str(project.root.parent / "tries"), "PASSES": str(passing_tries)}
    project.branch({"notes.py": ""})


def tries(project):
    return len((project.root.parent / "tries").read_text())


@pytest.mark.parametrize("runner", FAILS_AT_FIRST)
def test_it_is_unconfirmed_until_a_whole_run_passes(project, runner):
    flaky(project, runner, [2, 3])
    result = project.verify()
    assert (result["state"], len(result["flaky"]), result["failing_before"]) == ("unconfirmed", 1, [])
    result = project.verify()
    assert (result["state"], len(result["flaky"]), tries(project)) == ("pass", 1, 3)
    assert "Flaky tests" in project.phasegate("evidence").stdout


def test_failing_in_two_whole_runs_is_a_failure(project):
    flaky(project, "pytest", [2, 4])
    assert project.verify()["state"] == "unconfirmed"
    assert (project.verify()["state"], tries(project)) == ("fail", 3)


def test_the_user_can_accept_it(project):
    flaky(project, "pytest", [2])
    project.verify()
    assert "is flaky" in project.phasegate("accept", "tests").stdout
    assert project.phasegate("gate", "tests").returncode == 0


def test_a_test_that_the_work_changed_gets_no_second_try(project):
    flaky(project, "pytest", [2])
    project.write("test_slow.py", FAILS_AT_FIRST["pytest"][1] + "# v2\n")
    assert (project.verify()["state"], tries(project)) == ("fail", 1)


def test_a_script_that_does_more_than_test_is_run_again_whole(project):
    flaky(project, "jest", [2], script="echo ran >> ../prepared && jest")
    result = project.verify()
    assert (result["state"], result["flaky"]) == ("pass", ["slow.test.js > slow"])
    assert (project.root.parent / "prepared").read_text() == "ran\nran\n"
