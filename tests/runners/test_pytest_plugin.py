"""The plugin that shortens pytest's report must change nothing else."""

import re
from pathlib import Path

import pytest

EVERY_ENDING = """import pytest

@pytest.fixture
def bad_start():
    raise OSError("no start")

@pytest.fixture
def bad_end():
    yield
    raise OSError("no end")

@pytest.mark.parametrize("n", range(3))
def test_passes(n): pass
def test_notes(record_property, record_xml_attribute): record_xml_attribute("a", "b")
def test_parts_pass(subtests):
    for n in range(2):
        with subtests.test(n=n): pass
@pytest.mark.xfail
def test_passes_unexpectedly(): pass

def test_skips(): pytest.skip()
@pytest.mark.xfail
def test_fails_as_expected(): assert False

def test_fails(): assert 1 == 2
def test_start(bad_start): pass
def test_end(bad_end): pass
def test_both(bad_end): assert 3 == 4
def test_part_fails(subtests):
    with subtests.test(): assert 5 == 6
"""
KEEP_REPORT = """import os, shutil
from pathlib import Path

def pytest_unconfigure(config):
    if not hasattr(config, "workerinput") and config.rootpath == Path({root!r}):
        shutil.copy(config.option.xmlpath, os.environ["HOME"] + "/report.xml")
"""
SEES = """import importlib.metadata, os, sys

def test_sees():
    assert os.environ.get("PYTHONPATH") == {path!r}
    assert [entry for entry in sys.path if "phasegate-" in entry] == []
    assert "phasegate" not in [own.name for own in importlib.metadata.distributions()]
"""


@pytest.mark.parametrize("options", ["", "-n 2"])
def test_the_short_report_says_what_the_whole_one_does(project, options):
    project.write("conftest.py", KEEP_REPORT.format(root=str(project.root)))
    project.write("test_all.py", EVERY_ENDING)
    project.write("test_broken.py", "def (\n")
    seen = []
    for launcher in ("", "env "):
        project.command(f"{launcher}pytest {options}")
        result = project.verify()
        assert result["tests"] == 13
        named = sorted(line for line in result["excerpt"].splitlines() if line.startswith("✗"))
        report = (Path(project.env["HOME"]) / "report.xml").read_text()
        seen.append((sorted(result["failing"]), named, "test_passes[0]" in report))
    assert len(seen[0][0]) == 6
    assert seen[0][:2] == seen[1][:2]
    assert (seen[0][2], seen[1][2]) == (False, True)


@pytest.mark.parametrize("path", [None, "lib::/other"])
@pytest.mark.parametrize("options", ["", "-n 1"])
def test_the_tests_do_not_see_it(project, path, options):
    project.env |= {"PYTHONPATH": path} if path else {}
    project.write("test_sees.py", SEES.format(path=path))
    project.command(f"pytest {options}")
    assert project.verify()["outcome"] == "pass"


def test_a_path_that_is_set_only_where_there_is_none_still_holds(project):
    project.write("lib/rates.py", "")
    project.write("test_rates.py", "def test_rates():\n    import rates\n")
    project.write("paths.mk", "export PYTHONPATH ?= lib\n")
    project.write("Makefile", "include paths.mk\ntest:\n\tpytest\n")
    result = project.verify()
    assert (result["command"], result["outcome"], result["tests"]) == ("make test", "pass", 1)


@pytest.mark.parametrize("options", ["", "-n 1"])
def test_coverage_does_not_measure_it(project, options):
    project.write("test_one.py", "def test_one():\n    pass\n")
    project.command(f"pytest --cov --cov-fail-under=100 {options}")
    result = project.verify()
    assert (result["outcome"], result["tests"]) == ("pass", 1)
    assert re.findall(r"^(\S.*?) +\d+ +\d+ +\d+%$", (project.root / result["log"]).read_text(), re.MULTILINE) == [
        "test_one.py",
        "TOTAL",
    ]


def test_pytest_that_loads_no_plugins_writes_the_whole_report(project):
    project.cart("pytest")
    project.command("pytest -qq --disable-plugin-autoload")
    assert project.verify()["tests"] == 2
