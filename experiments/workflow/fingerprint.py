"""Which of the project's code an experiment runs, and a digest of it, so that it reruns only when that code changes.

An experiment runs its notebook, the module of its solver, and all that these import, with three exceptions:

- The front door only passes names on, so it stands for the modules of the names that are used.
- The modules in `_DISPATCHERS` can reach every solver by an import within a function. The caller says which one runs.
  The direct flight, which stands in for a search that finds nothing, is left out with them.
- Every problem can take an autopilot's preset, but only an experiment whose own code says "autopilot" does.
"""

import ast
import hashlib
import json
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

from experiments import ROOT

ILLUSTRATION = "illustration"  # the tag of a cell that is only for the reader: the workflow leaves it out
_DOOR = "dvop_lib"
_OLD_PATHS = "dvop_lib.old_paths"
_DISPATCHERS = ("dvop_planner.methods", "dvop_planner.planning.plans")
_PRESETS = "dvop_planner.model.autopilots"


def fingerprint(notebook: Path | None, modules: Iterable[str] = (), root: Path = ROOT) -> str:
    """Return a digest of the notebook's code, of `modules`, and of all they use, without comments or docstrings."""
    names = used_modules(notebook, modules, root)
    trees = [_notebook(notebook), *(_module(name, root) for name in names)]
    text = "\n".join([*names, *(_text(tree) for tree in trees if tree)])
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def used_modules(notebook: Path | None, modules: Iterable[str] = (), root: Path = ROOT) -> list[str]:
    """Return the names of the project's modules that the notebook and `modules` use, in alphabetical order."""
    modules = list(modules)
    if missing := [name for name in modules if _module(name, root) is None]:
        raise ModuleNotFoundError(f"the project has no module {', '.join(missing)}")
    found: dict[str, ast.Module] = {}
    waiting = [*modules, *_imports(_notebook(notebook), root)]
    while waiting:
        name = waiting.pop()
        name = _old_paths(root).get(name, name)
        if name not in found and name != _DOOR and (tree := _module(name, root)) is not None:
            found[name] = tree
            waiting += _imports(tree, root, within_functions=name not in _DISPATCHERS)
    own_code = [_notebook(notebook), *(tree for name, tree in found.items() if name.startswith("experiments."))]
    if _PRESETS not in modules and not any("autopilot" in _text(tree).lower() for tree in own_code):
        found.pop(_PRESETS, None)
    return sorted(found)


_text = cache(ast.unparse)


@cache
def _notebook(path: Path | None) -> ast.Module:
    cells = json.loads(path.read_bytes())["cells"] if path else []
    code = [cell for cell in cells if cell["cell_type"] == "code"]
    sources = ["".join(cell["source"]) for cell in code if ILLUSTRATION not in cell["metadata"].get("tags", [])]
    return _without_docstrings("\n".join(sources))


@cache
def _module(name: str, root: Path) -> ast.Module | None:
    path = root.joinpath(*name.split("."))
    for file in path.with_suffix(".py"), path / "__init__.py":
        if file.is_file():
            return _without_docstrings(file.read_text(encoding="utf-8"))
    return None


def _without_docstrings(source: str) -> ast.Module:
    tree = ast.parse(source)
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and ast.get_docstring(node) is not None:
            del node.body[0]
    return tree


@cache
def _imports(tree: ast.Module, root: Path, within_functions: bool = True) -> list[str]:
    """Return every dotted name that may be an imported module."""
    attributes = {node.attr for node in ast.walk(tree) if isinstance(node, ast.Attribute)}
    found: list[str] = []
    for node in ast.walk(tree) if within_functions else tree.body:
        if isinstance(node, ast.Import):
            for alias in node.names:
                found += _behind_door(attributes, root) if alias.name == _DOOR else [alias.name]
        elif isinstance(node, ast.ImportFrom):
            names = {alias.name for alias in node.names}
            found += _behind_door(names, root) if node.module == _DOOR else _possible_modules(node, names)
    return found


def _behind_door(names: set[str], root: Path) -> Iterator[str]:
    """Yield the modules that the door may take these names from."""
    yield from (f"{_DOOR}.{name}" for name in names)
    for node in ast.walk(_required_module(_DOOR, root)):
        if isinstance(node, ast.ImportFrom) and (used := names & {alias.name for alias in node.names}):
            yield from _possible_modules(node, used)


@cache
def _old_paths(root: Path) -> dict[str, str]:
    for node in _required_module(_OLD_PATHS, root).body:
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "MOVED_MODULES":
            return ast.literal_eval(node.value)
    raise LookupError(f"{_OLD_PATHS} has no table MOVED_MODULES")


def _required_module(name: str, root: Path) -> ast.Module:
    if (tree := _module(name, root)) is None:
        raise ModuleNotFoundError(f"the project has no module {name}")
    return tree


def _possible_modules(node: ast.ImportFrom, names: set[str]) -> list[str]:
    return [f"{node.module}", *(f"{node.module}.{name}" for name in names)]
