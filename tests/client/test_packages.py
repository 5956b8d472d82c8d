"""The three packages, installed as someone without Rust would."""

import json
import os
import platform
import shutil
import subprocess
import sys

import pytest
from conftest import REPOSITORY
from moves import bash, say, write

PACK = [sys.executable, "-B", REPOSITORY / "packaging/pack"]
HOOK = "bin/phasegate-hook"


@pytest.fixture(scope="module")
def packed(tmp_path_factory):
    out = tmp_path_factory.mktemp("packed")
    subprocess.run([*PACK, "--binaries", os.environ["PHASEGATE_BIN"], "--out", out], check=True)
    return out


@pytest.fixture(scope="module")
def for_targets(tmp_path_factory):
    """The marketplace that a folder for each target gives. Its hook starts as the launcher."""
    folder = tmp_path_factory.mktemp("targets")
    (folder / "in").mkdir()
    (folder / "in" / f"{platform.machine()}-unknown-linux-gnu").symlink_to(os.environ["PHASEGATE_BIN"])
    subprocess.run([*PACK, "--binaries", folder / "in", "--out", folder / "out"], check=True)
    return folder / "out/marketplace"


@pytest.fixture
def bare(machine):
    """A gated project, and a PATH with neither Rust nor phasegate."""
    machine.write(".phasegate.yaml", "")
    assert [name for name in ("cargo", "rustc", "phasegate") if shutil.which(name, path=machine.path)] == []
    return machine


def add(machine, marketplace):
    machine.run("claude", "plugin", "marketplace", "add", marketplace)
    machine.run("claude", "plugin", "install", "phasegate@phasegate")


def gates_hold_once(machine):
    session = machine.play([write("a.py", "A = 1\n"), bash("phasegate status"), say("Stuck.")], plugin=False)
    (denied, reason), (failed, status) = session.results()
    assert denied and "plan gate" in reason and not failed and "No active feature" in status
    assert len([answer for answer in session.answers("PreToolUse") if "deny" in answer]) == 1
    return session


def test_the_marketplace_alone_gates_a_write_with_the_native_hook(bare, packed):
    for manifest in ["", "phasegate"]:
        assert "passed" in bare.run("claude", "plugin", "validate", "--strict", packed / "marketplace" / manifest).stdout
    add(bare, packed / "marketplace")
    assert not any("no binaries" in answer for answer in gates_hold_once(bare).answers("SessionStart"))
    assert (packed / "marketplace/phasegate" / HOOK).read_bytes()[:4] == b"\x7fELF"


def test_the_launcher_gives_way_to_the_native_hook(bare, for_targets):
    # As it is published: in a git repository, which here stands in for that address.
    hub, address = shutil.copytree(for_targets, bare.folder / "hub"), "https://example.invalid/phasegate.git"
    bare.run("sh", "-c", f"cd {hub} && git init -q && git add -A && git commit -qm Release")
    bare.run("git", "config", "--global", f"url.file://{hub}.insteadOf", address)
    add(bare, address)
    gates_hold_once(bare)
    (installed,) = bare.home.glob(f".claude/plugins/cache/*/*/*/{HOOK}")
    assert installed.read_bytes()[:4] == b"\x7fELF"


def test_a_launcher_that_is_loaded_in_place_stays_for_the_other_platforms(bare, for_targets):
    add(bare, for_targets)
    gates_hold_once(bare)
    assert (for_targets / "phasegate" / HOOK).read_bytes()[:2] == b"#!"


def test_a_platform_that_we_lack_is_told_at_the_start(bare, packed, for_targets):
    (bare.tools / "uname").write_text("#!/bin/sh\necho FreeBSD riscv64\n")
    (bare.tools / "uname").chmod(0o755)
    for marketplace in (packed / "marketplace", for_targets):
        session = bare.play([write("a.py", "A = 1\n"), say("Done.")], plugin=marketplace / "phasegate")
        assert any("no binaries for FreeBSD riscv64" in answer for answer in session.answers("SessionStart"))
    assert session.answers("PreToolUse") == [""] and bare.read("a.py") == "A = 1\n"


def test_the_hook_is_small_and_holds_no_parser(packed):
    (hook,) = packed.glob("marketplace/phasegate/libexec/*/phasegate-hook")
    assert hook.stat().st_size < 6_000_000
    assert b"decorated_definition" not in hook.read_bytes()
    assert b"decorated_definition" in hook.with_name("phasegate").read_bytes()


def test_the_binaries_are_static_so_the_wheel_is_for_every_linux(packed):
    (wheel,) = packed.glob("wheels/*.whl")
    assert "manylinux" in wheel.name and "musllinux" in wheel.name


def test_the_wheel(bare, packed):
    subprocess.run([sys.executable, "-m", "venv", bare.folder / "venv"], check=True)
    bare.run(bare.folder / "venv/bin/pip", "install", "--no-index", "--find-links", packed / "wheels", "phasegate")
    bare.run(bare.folder / "venv/bin/phasegate", "install")
    gates_hold_once(bare)


def test_the_npm_packages(bare, packed):
    for name in ("node", "npm"):
        (bare.tools / name).symlink_to(shutil.which(name))
    bare.run("npm", "install", "--global", "--offline", "--prefix", bare.folder / "npm", *packed.glob("npm/*.tgz"))
    assert bare.run(bare.folder / "npm/bin/phasegate", "gate", "plan", check=False).returncode == 1
    bare.run(bare.folder / "npm/bin/phasegate", "install")
    gates_hold_once(bare)
    assert [hook.read_bytes()[:4] for hook in bare.home.glob(f".claude/plugins/cache/*/*/*/{HOOK}")] == [b"\x7fELF"]


def test_moving_from_a_cargo_install_to_the_marketplace_and_back_leaves_one_hook(bare, packed):
    bare.phasegate("install")
    bare.run("claude", "plugin", "marketplace", "remove", "phasegate")
    add(bare, packed / "marketplace")
    gates_hold_once(bare)
    bare.phasegate("install")
    listed = json.loads(bare.run("claude", "plugin", "list", "--json").stdout)
    assert [plugin["id"] for plugin in listed if "phasegate" in plugin["id"]] == ["phasegate@phasegate"]


def test_an_older_phasegate_on_the_path_is_named(bare, packed):
    (bare.tools / "phasegate").write_text("#!/bin/sh\necho phasegate 0.1.0\n")
    (bare.tools / "phasegate").chmod(0o755)
    session = bare.play([say("Hello.")], plugin=packed / "marketplace/phasegate")
    assert any(f"{bare.tools}/phasegate is version 0.1.0" in answer for answer in session.answers("SessionStart"))


def test_a_folder_for_each_target_and_what_is_wrong_with_one(tmp_path):
    magic = {"aarch64-apple-darwin": b"\xcf\xfa\xed\xfe", "x86_64-pc-windows-msvc": b"MZ"}
    for target, start in magic.items():
        (tmp_path / "in" / target).mkdir(parents=True)
        for name in ("phasegate", "phasegate-hook"):
            (tmp_path / "in" / target / (name + ".exe" * ("windows" in target))).write_bytes(start)
    command = [*PACK, "--binaries", tmp_path / "in", "--out", tmp_path / "out"]
    subprocess.run(command, check=True)
    names = {file.name for file in tmp_path.glob("out/**/*")}
    assert {"phasegate-hook.exe", "darwin-arm64", "phasegate-0.2.0-py3-none-win_amd64.whl"} <= names
    (tmp_path / "in/aarch64-apple-darwin/phasegate-hook").write_bytes(b"MZ")
    refused = subprocess.run(command, capture_output=True, text=True, check=False)
    assert refused.returncode == 1 and "phasegate-hook: is no program for aarch64-apple-darwin" in refused.stderr


def test_installing_leaves_a_teams_settings_alone(bare, packed):
    bare.run("claude", "plugin", "marketplace", "add", packed / "marketplace")
    bare.run("claude", "plugin", "install", "phasegate@phasegate", "--scope", "project")
    committed = bare.read(".claude/settings.json")
    bare.phasegate("install")
    assert "phasegate@phasegate" in committed and bare.read(".claude/settings.json") == committed
    gates_hold_once(bare)
    bare.phasegate("uninstall")
    assert bare.read(".claude/settings.json") == committed


def test_doctor_names_a_settings_file_that_does_not_parse(bare):
    bare.write(".claude/settings.local.json", '{"model": "mine",}')
    assert "settings.local.json:1: invalid JSON" in bare.phasegate("doctor", check=False).stdout


def test_an_npm_launcher_without_its_binary_blocks_no_tool(tmp_path):
    launcher = shutil.copy(REPOSITORY / "packaging/launcher.js", tmp_path / "phasegate-hook.js")
    done = subprocess.run(["node", launcher], input="{}", capture_output=True, text=True, check=False)
    assert done.returncode == 127 and "is missing" in done.stderr
