"""Keeps every module of an earlier release importable under the name that it had there."""

import importlib.util
import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import CodeType, ModuleType
from typing import Any

MOVED = {
    "cases": ["planning.cases"],
    "catalog": ["planning.catalog"],
    "cli": ["commands.cli", "commands.run", "commands.init", "commands.solvers"],
    "collect": ["workflow.collect"],
    "config": ["planning.config"],
    "config_file": ["planning.config_file"],
    "contestant": ["timing.contestant"],
    "installs": ["planning.installs"],
    "machine": ["timing.machine"],
    "masses": ["plants.masses"],
    "pipeline": ["workflow.snakefile", "workflow.launch"],
    "plan": ["planning.plan"],
    "plugins": ["planning.plugins"],
    "processes": ["_processes"],
    "revisions": ["workflow.revisions"],
    "rounds": ["timing.rounds"],
    "solve_file": ["commands.solve"],
    "steps": ["workflow.steps"],
    "structure": ["workflow.structure"],
    "timing.instances": ["_instances"],
    "timing.processes": ["_processes"],
    "turns": ["timing.turns"],
    "worker": ["timing.worker"],
    "workspace": ["commands.init", "workflow.survey"],
}
"""An old module, and the one that it is now or those that it was split into."""


def _successors(name: str) -> list[str]:
    package, _, module = name.partition(".")
    return [f"arrowbench.{new}" for new in MOVED.get(module, ())] if package == "arrowbench" else []


class MovedModules:
    """A finder and loader for `sys.meta_path`."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if _successors(name) else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        parts = [import_module(name) for name in _successors(module.__name__)]
        if len(parts) == 1:
            # The very same module, so that a value set through either name is seen through both.
            sys.modules[module.__name__] = parts[0]
            return
        for part in parts:
            vars(module).update({k: v for k, v in vars(part).items() if not k.startswith("__")})

    def get_code(self, name: str) -> CodeType:
        """For `python -m`."""
        new = _successors(name)[0]
        spec: Any = importlib.util.find_spec(new)
        code: CodeType = spec.loader.get_code(new)
        return code
