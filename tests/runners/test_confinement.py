"""What the fork point's code can and can't do in the scratch copy, on each kind of Linux that we can play."""

import json
import os
import select
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from conftest import PHASEGATE
from test_old_failures import EXPECT, PROJECTS, SCRIPT, ages, branch

DENY = [sys.executable, Path(__file__).with_name("deny_calls.py")]
AS_USER = ["unshare", "--map-user=1000", "--map-group=1000"]
SYSTEMS = {
    "namespaces": [],
    "namespaces, not root": AS_USER,
    "namespaces without Landlock": [*DENY, "landlock=38", "--"],
    "Landlock": [*DENY, "unshare=1", "--"],
    "Landlock, not root": [*AS_USER, *DENY, "unshare=1", "--"],
}
UNWATCHED = [*DENY, "--"]
NOTHING = [*DENY, "unshare=1", "landlock=38", "--"]
# Both layers claim success and do nothing.
BROKEN = [*DENY, "mount_setattr=0", "landlock_restrict=0", "--"]
on_each_system = pytest.mark.parametrize("system", SYSTEMS.values(), ids=SYSTEMS)


@pytest.fixture
def outside():
    """A folder of the user's. It is not in /tmp, of which the copy may have a version of its own."""
    with tempfile.TemporaryDirectory(dir="/var/tmp") as folder:
        yield Path(folder)


def phasegate(project, system, *arguments):
    done = project.run(*system, PHASEGATE, *arguments, "--json")
    print(done.stdout, done.stderr)
    return json.loads(done.stdout)


def old_code(project, *statements, files=None):
    """A branch with a failing test, before which only the fork point tries each of `statements`."""
    tries = "".join(f"    with contextlib.suppress(OSError): {statement}\n" for statement in statements)
    cart = f"import contextlib, os, shutil, socket\ndef prepare():\n{tries}"
    test = "import cart\ndef test_tax():\n    cart.prepare()\n    assert 1 == 2\n"
    branch(project, {"pytest.ini": "[pytest]\n", "cart.py": cart, "test_cart.py": test} | (files or {}))
    project.write("cart.py", "def prepare(): pass\n")


def state_of(folder):
    files = [path for path in folder.rglob("*") if path.is_file()]
    return {path: (path.read_text(), path.stat().st_mode, path.stat().st_mtime_ns) for path in files}


@pytest.mark.parametrize("system", [*SYSTEMS.values(), UNWATCHED], ids=[*SYSTEMS, "unwatched"])
def test_old_code_changes_no_file_of_the_users(project, outside, system):
    (project.root / "shared").symlink_to(outside)
    folders = {
        "shared": outside,
        ".venv": project.root / ".venv",
        f"{project.tools}/../shop/data": project.root / "data",
    }
    statements = []
    for way, folder in folders.items():
        folder.mkdir(exist_ok=True)
        for name in "abcdefg":
            (folder / name).write_text("the user's")
        statements += [
            f"open('{way}/a', 'w').write('old')",
            f"open('{way}/new', 'w')",
            f"os.remove('{way}/b')",
            f"os.rename('{way}/c', '{way}/moved')",
            f"os.truncate('{way}/d', 0)",
            f"os.chmod('{way}/e', 0)",
            f"os.utime('{way}/f', (0, 0))",
            f"os.link('{way}/g', 'g'); open('g', 'w')",
        ]
    old_code(project, *statements, files={".gitignore": "node_modules\n__pycache__\n.venv\ndata\n"})
    before = [state_of(folder) for folder in folders.values()]
    result = phasegate(project, system, "verify")
    assert [state_of(folder) for folder in folders.values()] == before
    assert result["failing_before"] or "not allowed to write to" in result["not_checked"][0], "the old code did not run"


@pytest.mark.parametrize("system", [*SYSTEMS.values(), UNWATCHED], ids=[*SYSTEMS, "unwatched"])
def test_old_code_reaches_no_server_of_the_users(project, outside, system):
    addresses = [
        ("AF_INET", "SOCK_STREAM", ("127.0.0.1", 0)),
        ("AF_INET", "SOCK_DGRAM", ("127.0.0.1", 0)),
        ("AF_UNIX", "SOCK_STREAM", f"{outside}/stream"),
        ("AF_UNIX", "SOCK_DGRAM", f"{outside}/datagram"),
        ("AF_UNIX", "SOCK_STREAM", f"\0{outside.name}"),
    ]
    servers, statements = [], []
    for family, kind, address in addresses:
        server = socket.socket(getattr(socket, family), getattr(socket, kind))
        server.bind(address)
        servers.append(server)
        client, address = f"socket.socket(socket.{family}, socket.{kind})", server.getsockname()
        if kind == "SOCK_STREAM":
            server.listen()
            statements.append(f"{client}.connect({address!r})")
        else:
            statements += [f"{client}.sendto(b'x', {address!r})", f"{client}.sendmsg([b'x'], [], 0, {address!r})"]
    old_code(project, *statements)
    result = phasegate(project, system, "verify")
    assert select.select(servers, [], [], 0)[0] == []
    assert result["failing_before"] or "not allowed to connect to" in result["not_checked"][0], (
        "the old code did not run"
    )


def test_old_code_ends_no_process_of_the_users(project):
    with subprocess.Popen(["sleep", "60"]) as server:
        old_code(project, f"os.kill({server.pid}, 9)")
        result = phasegate(project, [], "verify")
        is_alive = server.poll() is None
        server.kill()
    assert is_alive and result["failing_before"]


@on_each_system
def test_a_test_may_use_its_own_servers_and_temporary_files(project, system):
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    test = f"""import os, pty, socket, subprocess, tempfile
def test_tax(tmp_path):
    for port in (0, {port}):
        with socket.create_server(("127.0.0.1", port)) as server:
            socket.create_connection(("localhost", server.getsockname()[1])).close()
    with socket.socket() as nobody:
        nobody.bind(("127.0.0.1", 0))
        assert socket.socket().connect_ex(nobody.getsockname())
    os.chdir(tmp_path)
    server = socket.socket(socket.AF_UNIX); server.bind("s"); server.listen()
    socket.socket(socket.AF_UNIX).connect("s")
    os.chmod(tempfile.mkdtemp(), 0o500)
    pty.openpty()
    subprocess.run("echo > /dev/null && echo > /dev/stdout && mkdir -p $PWD/a/b", shell=True, check=True)
    assert 1 == 2
"""
    branch(project, {"pytest.ini": "[pytest]\n", "test_cart.py": test})
    project.write("cart.py", "")
    result = phasegate(project, system, "verify")
    assert "assert 1 == 2" in result["excerpt"] and ages(result) == ("unconfirmed", 1, 1)
    assert not list(project.temporary.glob("phasegate-c[oa][pn]*"))


def test_with_namespaces_the_copy_has_its_own_tmp_and_shared_memory(project):
    with tempfile.NamedTemporaryFile(dir="/tmp") as users:
        old_code(project, f"open('{users.name}', 'w').write('old')", "import multiprocessing; multiprocessing.Lock()")
        assert phasegate(project, [], "verify")["failing_before"] and users.read() == b""


@on_each_system
@pytest.mark.parametrize("need", ["file", "server"])
def test_a_failure_that_only_the_confinement_causes_is_not_old(project, outside, system, need):
    with socket.create_server(("127.0.0.1", 0)) as server:
        act = f"open('{outside}/db', 'w')" if need == "file" else f"socket.create_connection({server.getsockname()})"
        cart = f"import socket\ndef save():\n    try: return bool({act})\n    except OSError: return False\n"
        tests = "from cart import *\ndef test_save(): assert save()\ndef test_tax(): assert 1 == 2\n"
        branch(project, {"pytest.ini": "[pytest]\n", "cart.py": cart, "test_cart.py": tests})
        project.write("cart.py", "def save(): return False\n")
        result = phasegate(project, system, "verify")
    assert (result["state"], result["failing_before"]) == ("fail", ["test_cart.py::test_tax"])
    assert "test_cart.py::test_save fails in the copy too, but there it is not allowed" in result["not_checked"][0]


def test_code_that_asks_whether_it_may_write_gets_the_real_answer(project, outside):
    cart = f"import os\ndef is_ready(): return os.access('{outside}', os.W_OK)\n"
    branch(
        project,
        {
            "pytest.ini": "[pytest]\n",
            "cart.py": cart,
            "test_cart.py": "import cart\ndef test_a(): assert cart.is_ready()\n",
        },
    )
    project.write("cart.py", cart.replace("return", "return not"))
    assert ages(phasegate(project, [], "verify")) == ("fail", 1, 0)


@pytest.mark.parametrize("runner", ["jest", "vitest", "node"])
def test_a_denial_to_another_test_of_the_file_hides_no_old_failure(project, outside, runner):
    files = dict(PROJECTS[runner])
    files["cart.test.js"] += f"test('saves', () => require('fs').writeFileSync('{outside}/db', ''));\n"
    branch(project, files)
    project.write("cart.js", SCRIPT + "\n")
    assert ages(phasegate(project, [], "verify")) == ("unconfirmed", 1, 1)


@pytest.mark.parametrize(
    ("system", "reason"), [(NOTHING, "the kernel does not offer it"), (BROKEN, "the canary changed a file")]
)
def test_with_no_confinement_the_copy_runs_only_by_the_users_choice(project, outside, system, reason):
    old_code(project, f"open('{outside}/ran', 'w')")
    result = phasegate(project, system, "verify")
    assert ages(result) == ("fail", 1, 0) and not (outside / "ran").exists()
    for told in (result, phasegate(project, system, "evidence")):
        assert any("can't be confined here" in line and reason in line for line in told["not_checked"])
    (check,) = [check for check in phasegate(project, system, "doctor")["checks"] if check["name"] == "confinement"]
    assert check["status"] == "warning" and reason in check["detail"]

    project.write(".phasegate.yaml", "verify: {confine: false}")
    phasegate(project, [*DENY, "unshare=1", "--"], "verify")
    assert not (outside / "ran").exists(), "the option applies only where nothing confines"
    assert ages(phasegate(project, system, "verify")) == ("unconfirmed", 1, 1) and (outside / "ran").exists()


def test_a_run_on_unchanged_content_needs_no_confinement(project):
    branch(project, PROJECTS["pytest"])
    phasegate(project, NOTHING, "verify")
    project.write("other.py", "")
    assert ages(phasegate(project, NOTHING, "verify")) == ("unconfirmed", 1, 1)


@on_each_system
def test_doctor_names_the_method(project, system):
    (check,) = [check for check in phasegate(project, system, "doctor")["checks"] if check["name"] == "confinement"]
    assert check["status"] == "ok" and check["detail"].endswith("Landlock" if "unshare=1" in system else "namespaces")


def test_only_the_user_can_read_the_copy_and_its_cache_lasts(project):
    private = "assert all(os.stat(os.path.dirname(os.environ[n])).st_mode & 0o77 == 0 for n in ('TMPDIR', 'GOCACHE'))"
    old_code(project, private, "open(os.environ['GOCACHE'], 'a').write('run\\n')")
    for _ in range(2):
        assert phasegate(project, [], "verify")["failing_before"]
        os.remove(project.root / ".phasegate/past.state")
    assert [path.read_text() for path in project.temporary.glob("phasegate-cache-*/go-build")] == ["run\nrun\n"]


def test_nothing_is_added_to_the_copy_through_a_link(project, outside):
    (project.root / "build").symlink_to(outside)
    branch(project, PROJECTS["pytest"] | {".gitignore": "node_modules\n__pycache__\nbuild/\n"})
    (project.root / "build").unlink()
    project.write("build/data", "new")
    assert ages(phasegate(project, [], "verify")) == ("unconfirmed", 1, 1) and not list(outside.iterdir())


@pytest.mark.parametrize("shim", [None, '"$(dirname "$0")/../@shop/cart/cli.js"', '"{root}/packages/cart/cli.js"'])
def test_a_workspaces_programs_are_the_copys_own(project, shim):
    cli = "#!/usr/bin/env node\nconsole.log(3);\n"
    cart = "exports.total = () => Number(require('child_process').execSync('cart'));\nexports.tax = () => 0;\n"
    project.write("packages/cart/cli.js", cli)
    (project.root / "packages/cart/cli.js").chmod(0o755)
    branch(project, PROJECTS["jest"] | {"cart.js": cart, "cart.test.js": EXPECT})
    (project.root / "node_modules/@shop").mkdir()
    (project.root / "node_modules/@shop/cart").symlink_to("../../packages/cart")
    program = project.root / "node_modules/.bin/cart"
    if shim:
        program.write_text(f"#!/bin/sh\nexec node {shim.format(root=project.root)}\n")
        program.chmod(0o755)
    else:
        program.symlink_to("../@shop/cart/cli.js")
    project.write("packages/cart/cli.js", cli.replace("3", "4"))
    result = phasegate(project, [], "verify")
    assert (len(result["failing"]), result["failing_before"]) == (2, ["cart.test.js > cart > tax (20%)"])


@pytest.mark.parametrize("above", ["mkdir .git", "git init -q && echo '*' > .gitignore"])
def test_what_lies_above_the_temporary_folder_changes_nothing(project, above):
    subprocess.run(above, shell=True, cwd=project.temporary, check=True)
    branch(project, PROJECTS["pytest"])
    project.write("other.py", "")
    assert ages(phasegate(project, [], "verify")) == ("unconfirmed", 1, 1)


def test_a_title_of_many_signs_is_compared(project):
    titles = [
        "parses -------------- as a rule",
        "reads \\\\ # (a|b) é 🎉",
        "parses a table with a header row and no body",
    ]
    tests = "".join(
        f"require('node:test')({title!r}, () => require('assert').ok({'table' in title:d}));\n" for title in titles
    )
    files = {"package.json": {"scripts": {"test": "node --test"}}, "a.test.js": tests}
    branch(project, files | {".phasegate.yaml": "verify: {timeout_seconds: 60}"})
    project.write("a.js", "")
    assert ages(phasegate(project, [], "verify")) == ("unconfirmed", 2, 2)
