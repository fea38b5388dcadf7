"""The direction of imports, in Python and in C."""

import ast
import re
from graphlib import TopologicalSorter
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
MODULES = {
    ".".join(path.relative_to(ROOT / top).with_suffix("").parts).removesuffix(".__init__"): path
    for top in ("runtime", "trainer", "export")
    for path in (ROOT / top).glob("phonecat*/**/*.py")
}


def imports(name):
    """Wherever they stand: in a function or under TYPE_CHECKING too."""
    found = set()
    for node in ast.walk(ast.parse(MODULES[name].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            found |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            inner = (f"{node.module}.{alias.name}" for alias in node.names)
            found |= {each if each in MODULES else node.module for each in inner}
    return found & MODULES.keys() - {"phonecat"}


def assert_no_circle(edges):
    assert any(edges.values())
    TopologicalSorter({name: needs - {name} for name, needs in edges.items()}).prepare()


@pytest.mark.parametrize("depth", [1, 2, 3], ids=["packages", "folders", "modules"])
def test_python_imports_form_no_circle(depth):
    edges = {}
    for name in MODULES.keys() - {"phonecat"}:
        rooms = [tuple(each.split(".")[:depth]) for each in (name, *imports(name))]
        edges.setdefault(rooms[0], set()).update(rooms[1:])
    assert_no_circle(edges)


def test_c_files_form_no_circle():
    edges = {}
    for path in (ROOT / "runtime/libphonecat/src").rglob("*.[ch]"):
        included = re.findall(r'#include "(?:\w+/)?(\w+)\.h"', path.read_text(encoding="utf-8"))
        edges.setdefault(path.stem, set()).update(included)
    assert_no_circle(edges)


@pytest.mark.parametrize("folder", ["benchmarks", "scripts"])
def test_the_scripts_import_only_names_that_exist(folder):
    """They are too slow to run here, so a moved name would go unnoticed."""
    names = [
        (node.module, alias.name)
        for path in (ROOT / folder).glob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.ImportFrom) and node.module.startswith("phonecat")
        for alias in node.names
        if f"{node.module}.{alias.name}" not in MODULES
    ]
    assert names and [each for each in names if not hasattr(import_module(each[0]), each[1])] == []
