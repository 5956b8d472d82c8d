"""The skills' own steps in the terminal UI, in default permission mode: what they cost the user, and what the user sees."""

import json
import re

import pytest
from conftest import REPOSITORY
from moves import agent, bash, say, write

MOST_TURNS = 10
SPEC = "specs/001-tax"
TASKS = """# Tasks

## Phase 1: Tax

- [ ] T001 Test FR-001 with 100 cents in test_tax.py
  - Verify: `make test` fails
- [ ] T002 Implement `tax` (FR-001) in tax.py (depends on T001)
  - Verify: `make test` exits 0
- [ ] T003 Define `RATE` in rates.py (depends on T002)
  - Verify: `make test` exits 0
"""
TEST = "import unittest\nfrom tax import tax\n\nclass Tax(unittest.TestCase):\n    def test_tax(self):\n        self.assertEqual(tax(100), 20)\n"
FILES = {"T001": ("test_tax.py", TEST), "T002": ("tax.py", "def tax(cents):\n    return cents // 5\n"), "T003": ("rates.py", "RATE = 20\n")}


@pytest.fixture
def ready(machine):
    machine.write("Makefile", "test:\n\tpython3 -B -m unittest\n")
    machine.phasegate("init")
    machine.commit("work")
    machine.phasegate("setup")
    return machine


def play(machine, steps, main, mode="default", **script):
    return machine.play(main, steps=steps, args=["--permission-mode", mode], **script)


def planned(machine):
    machine.write(f"{SPEC}/spec.md", "- **FR-001**: Tax is a fifth\n")
    machine.write(f"{SPEC}/tasks.md", TASKS)
    machine.phasegate("activate", SPEC)


def in_background(name, prompt):
    return [agent(name, prompt, background=True), say("Waiting.")]


def costs(session, main):
    """The prompts for phasegate, and the turns that only run it. Each such call must be one that a skill asks for."""
    commands = [turn["input"]["command"] for turn in main if isinstance(turn, dict) and turn.get("tool") == "Bash"]
    own = [command for command in commands if command.startswith("phasegate")]
    skills = " ".join(" ".join(file.read_text().split()) for file in REPOSITORY.glob("skills/*/SKILL.md"))
    assert all(re.sub(r" ('.*'|specs/.*)$", "", command) in skills for command in own)
    return [dialog for dialog in session.dialogs if re.search(r"phasegate[ /]|/plugin/|Skill", dialog)], len(own)


def test_from_spec_to_pull_request(ready):
    main = [
        write(f"{SPEC}/spec.md", "- **FR-001**: Tax is a fifth\n"),
        bash(f"phasegate activate {SPEC}"),
        say("The spec is written."),
        [write(f"{SPEC}/plan.md", "# Plan\n\nOne function divides by five.\n"), write(f"{SPEC}/tasks.md", TASKS)],
        bash("phasegate check --strict"),
        *in_background("plan-checker", "check"),
        bash("phasegate checkpoint plan --context 'Cents'"),
        say("The plan is checked."),
        bash("phasegate build start"),
        [write(*file) for file in FILES.values()],
        [bash("phasegate journal 'Cents, since floats drift'"), write(f"{SPEC}/tasks.md", TASKS.replace("[ ]", "[x]"))],
        bash("phasegate verify && phasegate build finish --context 'Done'"),
        say("It is built."),
        bash("phasegate evidence"),
        bash("git add -A && git commit -qm Tax"),
        *in_background("reviewer", "review"),
        bash("phasegate checkpoint review"),
        say("It is reviewed."),
        bash("phasegate journal && phasegate finalize"),
        bash("git add -A && git commit -qm Finalize"),
        bash("gh pr create --fill"),
        say("It is proposed."),
    ]
    ends = {"spec": "is written", "plan": "is checked", "build": "is built", "review": "is reviewed", "finalize": "is proposed"}
    steps = [{"type": f"/phasegate:{skill} tax", "until": end + "."} for skill, end in ends.items()]
    agents = {"Judge this plan": [say("status: pass\nfindings: []")], "Review this change": [say("status: pass")]}
    session = play(ready, steps, main, agents=agents)

    prompts, turns = costs(session, main)
    assert prompts == [] and turns <= MOST_TURNS and ready.gh_calls() == ["pr create --fill"]
    assert all(f"The {gate} gate is now `pass`" in session.heard() for gate in ("plan-check", "review"))
    assert "✓ 1 test passed · ✓ review passed" in session.screen
    assert f"journal: {SPEC}/journal.md" in session.prompts("Review this change")[0]


def test_three_orchestrated_tasks(ready):
    planned(ready)
    main, agents = [bash("phasegate next")], {}
    for task, (path, text) in FILES.items():
        main += [*in_background("implementor", task), *in_background("validator", task)]
        agents[f"## Task {task}"] = [write(path, text), say(f"task: {task}\nstatus: complete\nfiles_written: [{path}]")]
        agents[f"## Validate task {task}"] = [say(f"task: {task}\nstatus: pass")]
    main += [bash("phasegate verify && phasegate build finish"), say("All are built.")]
    session = play(ready, [{"type": "/phasegate:orchestrate now", "until": "All are built."}], main, agents=agents)

    prompts, turns = costs(session, main)
    assert prompts == [] and turns <= MOST_TURNS and ready.states()["tests"] == "pass"
    told = [f"dispatch phasegate:{name} for {task}" for task in FILES for name in ("implementor", "validator")]
    assert [step for step in [*told, "every task is complete"] if step not in session.heard()] == []
    assert "Next: run `phasegate verify --build`" not in session.heard()


def test_an_agent_that_the_user_stops_is_not_sent_again(ready):
    planned(ready)
    steps = [
        {"type": "build the first", "until": "Waiting."},
        {"keys": ["Down", "Down", "x"], "until": "You stopped it."},
    ]
    main = [*in_background("implementor", "T001"), say("You stopped it.")]
    session = play(ready, steps, main, agents={"## Task T001": [{"pause": 100}]})
    board = json.loads(ready.phasegate("next", "--json").stdout)
    assert (board["ready"], board["blocked"]) == ([], ["T001"]) and "its agent was stopped" in session.heard()


def test_a_plan_that_is_approved_with_clear_context_opens_the_gate(ready):
    (ready.home / ".claude/settings.json").write_text('{"showClearContextOnPlanAccept": true, "disableAutoMode": "disable"}')
    plan = {"tool": "Write", "input": {"file_path": "$PLAN_FILE", "content": "# Tax\n\nAdd `tax` to tax.py.\n"}}
    steps = [
        {"type": "plan the tax", "until": "clear context", "no_dialogs": True},
        {"keys": ["Enter"], "until": "It is written."},
    ]
    play(ready, steps, [plan, {"tool": "ExitPlanMode"}, write(*FILES["T002"]), say("It is written.")], mode="plan")
    assert (ready.project / "tax.py").exists()
    (saved,) = ready.project.glob(".dev/plans/*.md")
    assert saved.read_text() == "# Tax\n\nAdd `tax` to tax.py.\n"
    assert "your approval in plan mode" in ready.phasegate("status").stdout
