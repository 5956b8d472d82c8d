"""The plugin as a package: validation, installation, and its skills."""

import json
import shutil

import pytest
from conftest import REPOSITORY
from moves import bash, say, write

SKILLS = sorted(path.name for path in (REPOSITORY / "skills").iterdir())


@pytest.fixture
def checkout(machine):
    """The repository's own plugin files, as a git install has them: with no binaries."""
    for name in [".claude-plugin", "hooks", "skills", "plugin"]:
        shutil.copytree(REPOSITORY / name, machine.folder / "checkout" / name)
    return machine.folder / "checkout"


def test_the_repository_and_the_installed_folder_validate(machine):
    for folder in [REPOSITORY, machine.plugin]:
        for manifest in ["plugin.json", "marketplace.json"]:
            done = machine.run("claude", "plugin", "validate", "--strict", folder / ".claude-plugin" / manifest)
            assert "passed" in done.stdout


def test_install_is_all_that_is_needed_and_uninstall_leaves_nothing(machine):
    machine.phasegate("init")
    assert "phasegate install" in machine.phasegate("doctor", check=False).stdout
    machine.phasegate("install")
    machine.phasegate("install")
    machine.phasegate("register")
    assert json.loads(machine.phasegate("doctor", "--json").stdout)["ok"]

    session = machine.play([write("a.py", "A = 1\n"), bash("phasegate status"), say("Stuck.")], plugin=False)
    (denied, reason), (failed, status) = session.results()
    assert denied and "plan gate" in reason and not failed and "No active feature" in status

    machine.phasegate("uninstall")
    assert [
        path for path in machine.home.rglob("*phasegate*") if "projects" not in path.parts and "tmp" not in path.parts
    ] == []
    machine.play([write("a.py", "A = 1\n"), say("Done.")], plugin=False)
    assert machine.read("a.py") == "A = 1\n"


def test_a_session_says_when_the_binaries_are_missing(machine, checkout):
    assert any(
        "cargo install" in answer for answer in machine.play([say("Hello.")], plugin=checkout).answers("SessionStart")
    )

    machine.phasegate("init")
    machine.path += f":{machine.binaries}"
    session = machine.play([write("a.py", "A = 1\n"), say("Stuck.")], plugin=checkout)
    assert session.results()[0][0] and not any("cargo install" in answer for answer in session.answers("SessionStart"))


def test_every_skill_expands_when_typed(machine):
    machine.phasegate("init")
    heard = machine.play([say("Noted.")] * len(SKILLS), prompts=[f"/phasegate:{skill}" for skill in SKILLS]).heard()

    for skill in SKILLS:
        closing_line = (REPOSITORY / "skills" / skill / "SKILL.md").read_text().splitlines()[-1]
        assert closing_line in heard, skill
    assert "id: AUTH-001" in heard and "Added the allow rule" in heard


def test_a_new_session_hears_where_things_stand(shop):
    shop.write(
        "specs/001-cart/tasks.md", "## Phase 1: Cart\n\n- [x] T001 Sum in cart.py\n- [ ] T002 Add tax in tax.py\n"
    )
    shop.phasegate("checkpoint", "plan", "--context", "Prices are in cents.")
    session = shop.play([say("Building.")], prompts=["/phasegate:build --skip-verify"])

    assert all(
        fact in session.heard() for fact in ["001-cart", "next is T002", "Prices are in cents.", "tests gate is waived"]
    )
    assert shop.states()["tests"] == "skipped"
