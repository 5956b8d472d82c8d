"""A linked worktree whose installed packages lead to the main checkout."""

import subprocess
import sys

import pytest

FINDER = """
import sys
from importlib.util import spec_from_file_location
class Finder:
    @classmethod
    def find_spec(cls, name, path=None, target=None):
        return spec_from_file_location(name, %r) if name == "shop" else None
sys.meta_path.append(Finder)
"""


def enter_worktree(project):
    project.commit()
    assert project.run("git", "worktree", "add", "-qb", "work", ".claude/worktrees/work").returncode == 0
    project.root = project.root / ".claude/worktrees/work"


def editable(project, kind):
    """An environment outside the project, in which `shop` is the main checkout's."""
    environment = project.root.parent / "environment"
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", environment], check=True)
    (installed,) = environment.glob("lib/*/site-packages")
    if kind == "path":
        (installed / "shop.pth").write_text(f"{project.root / 'src'}\n")
    else:
        (installed / "__editable___shop_finder.py").write_text(FINDER % str(project.root / "src/shop/__init__.py"))
        (installed / "shop.pth").write_text("import __editable___shop_finder\n")
    project.command(f"{environment}/bin/python -m unittest")
    project.write("src/shop/__init__.py", "TOTAL = 3\n")
    test = "class Cart(unittest.TestCase):\n    def test_total(self):\n        self.assertEqual(shop.TOTAL, 3)\n"
    project.write("test_cart.py", f"import unittest\nimport shop\n{test}")


@pytest.mark.parametrize("kind", ["path", "finder"])
def test_python_runs_the_worktrees_code(project, kind):
    editable(project, kind)
    enter_worktree(project)
    assert project.verify()["state"] == "pass"
    project.write("src/shop/__init__.py", "TOTAL = 44\n")
    assert project.verify()["failing"] == ["test_cart.Cart.test_total"]


def test_python_that_reaches_the_main_checkout_even_so_gives_no_pass(project):
    editable(project, "path")
    main_source = str(project.root / "src")
    enter_worktree(project)
    project.write("test_a.py", f"import sys\nsys.path.insert(0, {main_source!r})\n")
    result = project.verify()
    assert result["outcome"] == "setup_error" and "another checkout's code: Python loaded" in result["reason"]


def test_a_workspaces_package_from_the_main_checkout_gives_no_pass_once_it_differs(project):
    project.write("package.json", {"workspaces": ["packages/*"], "scripts": {"test": "node --test"}})
    project.write("packages/cart/package.json", {"name": "cart"})
    project.write("packages/cart/index.js", "exports.total = 3;\n")
    project.write("a.test.js", "require('node:test')('a', () => require('assert').equal(require('cart').total, 3));\n")
    (project.root / "node_modules/cart").symlink_to("../packages/cart")
    enter_worktree(project)
    assert project.verify()["state"] == "pass"
    project.write("packages/cart/index.js", "exports.total = 4;\n")
    assert "another checkout's code: cart leads to" in project.verify()["reason"]

    (project.root / "node_modules").mkdir()
    (project.root / "node_modules/cart").symlink_to("../packages/cart")
    assert project.verify()["failing"] == ["a.test.js > a"]
