"""The shape that docs/architecture.md describes is the shape of the code."""

import ast
import graphlib
import re
from pathlib import Path

import pytest

import chemlex

PACKAGE = Path(chemlex.__file__).parent
MODULES = {
    ".".join(path.relative_to(PACKAGE).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
    if path.name not in ("__init__.py", "__main__.py") or path.parent != PACKAGE
}


def imports(nodes):
    """The modules of chemlex that these statements import."""
    names = []
    for node in nodes:
        if isinstance(node, ast.ImportFrom):
            names += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
    return {
        name.removeprefix("chemlex.") for name in names if name.startswith("chemlex.")
    } & MODULES.keys()


def parsed(module):
    return ast.parse(MODULES[module].read_text(encoding="utf-8"))


def test_each_package_imports_only_the_rows_above_it():
    page = (Path(__file__).parent.parent / "docs" / "architecture.md").read_text(encoding="utf-8")
    table = page.partition("| package |")[2].partition("\n\n")[0]
    cells = " ".join(re.findall(r"^\| (`.*?) \|", table, re.MULTILINE))
    rank = {name: k for k, name in enumerate(re.findall(r"`(\w+)", cells))}
    assert rank.keys() == {module.partition(".")[0] for module in MODULES}
    upward = [
        (module, other)
        for module in MODULES
        for other in imports(ast.walk(parsed(module)))
        if rank[other.partition(".")[0]] > rank[module.partition(".")[0]]
    ]
    assert upward == []


def test_modules_import_each_other_in_no_circle():
    graph = {module: imports(ast.walk(parsed(module))) - {module} for module in MODULES}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(MODULES)


@pytest.mark.parametrize("name", chemlex.__all__)
def test_every_public_name_has_an_example(name):
    assert ">>>" in getattr(chemlex, name).__doc__
