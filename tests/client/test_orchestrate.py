"""Five tasks, built by subagents: two in parallel, one retried, one blocked and one held by it."""

import json

from moves import agent, bash, say, write

TASKS = {"DB-001": [], "AUTH-001": ["DB-001"], "CART-001": ["DB-001"], "PAY-001": ["CART-001"], "MAIL-001": ["PAY-001"]}


def component(task):
    return task.split("-")[0].lower()


def design(machine):
    machine.write(
        "design/spec/overview.md", "# Shop\n\n## Components\n\n" + "".join(f"- {component(t)}\n" for t in TASKS)
    )
    machine.write(".dev/conventions.md", "Money is in cents.\n")
    machine.write(".phasegate.yaml", "verify: {command: 'true', build: 'python3 -B -c \"import db, auth, cart\"'}\n")
    for task, depends_on in TASKS.items():
        name = component(task)
        contract = f"## Interface Contract\n\n- IC-1: `{name}_open()` never raises\n"
        machine.write(f"design/spec/components/{name}.md", f"# {name}\n\n## History\n\nOld notes.\n\n{contract}")
        matter = f"id: {task}\ncomponent: {name}\ndepends_on: {json.dumps(depends_on)}\nstatus: pending\npriority: 1"
        body = f"## Goal\n\nWrite `{name}.py`.\n\n## Success Criteria\n\n- IC-1 holds for `{name}_open()`\n"
        context = f"## Context Files\n\n- spec/components/{name}.md (section: Interface Contract)\n"
        machine.write(f"design/tasks/{task}.md", f"---\n{matter}\n---\n# Open {name}\n\n{body}\n{context}")
    machine.commit("work")


def built(task):
    name = component(task)
    interface = f"interfaces_changed:\n  - file: {name}.py\n    what: {name}_open() is new"
    report = say(f"task: {task}\nstatus: complete\nfiles_written: [{name}.py]\n{interface}")
    return [bash(f"echo 'BODY_OF_{name} = 1' >> {name}.py"), report]


def passed(task):
    return say(f"```yaml\ntask: {task}\nstatus: pass\ncontract_violations: []\n```")


def test_five_tasks(machine):
    design(machine)
    rejected = "task: CART-001\nstatus: fail\ncontract_violations: [It raises on None]\nfix_suggestion: Guard it\ntriage: localized"
    agents = {
        "## Task DB-001": built("DB-001"),
        "## Task AUTH-001": built("AUTH-001"),
        "## Task CART-001": built("CART-001") * 2,
        "## Task PAY-001": [say("task: PAY-001\nstatus: blocked\nissues: [The spec names no provider]")],
        "## Validate task DB-001": [write("db.py", "x"), passed("DB-001")],
        "## Validate task AUTH-001": [passed("AUTH-001")],
        "## Validate task CART-001": [say(rejected), passed("CART-001")],
    }
    main = [
        agent("implementor", "AUTH-001"),
        agent("implementor", "DB-001"),
        agent("validator", "DB-001"),
        bash("phasegate next --json"),
        [agent("implementor", "AUTH-001"), agent("implementor", "CART-001")],
        [agent("validator", "AUTH-001"), agent("validator", "CART-001")],
        agent("implementor", "CART-001"),
        agent("validator", "CART-001"),
        bash("phasegate next"),
        bash("phasegate verify --build"),
        agent("implementor", "PAY-001"),
        agent("implementor", "PAY-001"),
        bash("phasegate verify"),
        say("PAY-001 needs you."),
    ]
    session = machine.play(main, agents=agents)

    results = session.results()
    assert [at for at, (failed, _) in enumerate(results) if failed] == [0, 13]
    assert "waits for DB-001" in results[0][1] and "names no provider" in results[13][1]
    assert json.loads(results[3][1])["ready"] == ["AUTH-001", "CART-001"]
    assert "verify --build" in results[10][1]

    first, retry = session.prompts("## Task CART-001")
    parts = [
        f"Project root: {machine.project}",
        "Write `cart.py`",
        "`cart_open()` never raises",
        "db_open() is new",
        "Money is in cents",
    ]
    assert [first.index(part) for part in parts] == sorted(first.index(part) for part in parts)
    assert not any(text in first for text in ["Old notes", "BODY_OF_db", "Previous Attempt"])
    assert all(text in retry for text in ["## Previous Attempt", "It raises on None", "Guard it", "Mend those files"])
    check = session.prompts("## Validate task CART-001")[0]
    assert "IC-1 holds" in check and "design/spec/components/cart.md" in check and "- cart.py" in check
    assert "never raises" not in check and "Changed outside" not in check
    assert "never raises" not in session.heard()

    board = json.loads(machine.phasegate("next", "--json").stdout)
    assert (board["ready"], board["running"], board["blocked"], board["waiting"]) == ([], [], ["PAY-001"], ["MAIL-001"])
    assert "status: complete" in machine.read("design/tasks/CART-001.md")
    assert "cart_open() is new" in machine.read("design/state/progress.md")
    assert machine.read("db.py") == "BODY_OF_db = 1\n"
