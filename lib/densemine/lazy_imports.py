"""Deferring the imports that a package lists under `if TYPE_CHECKING:` until their names are used.

This is the approach of Scientific Python's SPEC 1. Its `lazy_loader` opens a stub file by path, which fails in the zip
that executors import densemine from.
"""

import ast
from collections.abc import Callable
from importlib import import_module
from typing import Any

from densemine.installation import prepare_imports


def deferred_imports(package: Any) -> tuple[list[str], Callable[[str], Any], Callable[[], list[str]]]:
    """Return `__all__`, `__getattr__` and `__dir__` for the package whose module spec is `package`."""
    statements = ast.parse(package.loader.get_source(package.name)).body
    block = next(statement for statement in statements if isinstance(statement, ast.If)).body
    modules = {
        alias.name: str(line.module) for line in block if isinstance(line, ast.ImportFrom) for alias in line.names
    }

    def attribute(name: str) -> Any:
        if name not in modules:
            raise AttributeError(f"module {package.name!r} has no attribute {name!r}")
        prepare_imports()
        return getattr(import_module(modules[name]), name)

    return sorted(modules), attribute, lambda: sorted(modules)
