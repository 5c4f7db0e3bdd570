"""The harness's files and folders import each other in one direction only."""

import ast
from graphlib import CycleError, TopologicalSorter

import pytest

from arrowbench.files import PACKAGE


def imports(package):
    """For each file or folder directly in the package, the others that it imports anywhere."""
    graph = {}
    for file in package.rglob("*.py"):
        own = file.relative_to(package).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                paths = ((prefix + alias.name).split(".") for alias in node.names)
                found = {path[1] for path in paths if path[0] == package.name and path[1:]}
                graph.setdefault(own, set()).update(found - {own})
    return graph


def test_there_is_no_cycle():
    graph = imports(PACKAGE)
    assert "planning" in graph["timing"]
    TopologicalSorter(graph).prepare()


def test_an_import_inside_a_function_counts(workspace):
    workspace.write("tool/one.py", "from tool.two.part import name")
    workspace.write("tool/two/part.py", "def late():\n    from tool import one")
    with pytest.raises(CycleError):
        TopologicalSorter(imports(workspace.path / "tool")).prepare()
