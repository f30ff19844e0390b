"""Which of the project's code a notebook runs, and a digest of it, so that a job reruns only when that code changes."""

import ast
import hashlib
import json
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

from experiments import ROOT

ILLUSTRATION = "illustration"  # the tag of a cell that is only for the reader: the workflow leaves it out
_FACADE = "dvop_lib"  # only passes names on, so it stands for the modules whose names are used
_PLANNER = "dvop_lib.planner"  # likewise, by its tables of names and of moved modules
_DISPATCHER = "dvop_lib.solve"  # reaches each solver late or by name; which of them run, the caller knows


def fingerprint(notebook: Path | None, modules: Iterable[str] = (), root: Path = ROOT) -> str:
    """A digest of the notebook's code, of `modules`, and of all that they import. Comments and docstrings are free."""
    names = used_modules(notebook, modules, root)
    trees = [_notebook(notebook), *(_module(name, root) for name in names)]
    text = "\n".join([*names, *(_text(tree) for tree in trees if tree)])
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def used_modules(notebook: Path | None, modules: Iterable[str] = (), root: Path = ROOT) -> list[str]:
    if missing := [name for name in modules if _module(name, root) is None]:
        raise ModuleNotFoundError(f"the project has no module {', '.join(missing)}")
    found, waiting = set(), [*modules, *_imports(_notebook(notebook), root)]
    while waiting:
        name = waiting.pop()
        name = _planner_table("MOVED_MODULES", root).get(name, name)
        if name not in found and name not in (_FACADE, _PLANNER) and (tree := _module(name, root)) is not None:
            found.add(name)
            waiting += _imports(tree, root, late=name != _DISPATCHER)
    return sorted(found)


_text = cache(ast.unparse)


@cache
def _notebook(path: Path | None) -> ast.Module:
    cells = [cell for cell in json.loads(path.read_bytes())["cells"] if cell["cell_type"] == "code"] if path else []
    cells = [cell for cell in cells if ILLUSTRATION not in cell["metadata"].get("tags", [])]
    return _parse("\n".join("".join(cell["source"]) for cell in cells))


@cache
def _module(name: str, root: Path) -> ast.Module | None:
    path = root.joinpath(*name.split("."))
    files = [file for file in (path.with_suffix(".py"), path / "__init__.py") if file.is_file()]
    return _parse(files[0].read_text(encoding="utf-8")) if files else None


def _parse(source: str) -> ast.Module:
    tree = ast.parse(source)
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and ast.get_docstring(node) is not None:
            del node.body[0]
    return tree


@cache
def _imports(tree: ast.Module, root: Path, late: bool = True) -> list[str]:
    """Every dotted name that may be an imported module; with `late`, also in functions and by a planner's name."""
    attributes = {node.attr for node in ast.walk(tree) if isinstance(node, ast.Attribute)}
    found: list[str] = []
    for node in ast.walk(tree) if late else tree.body:
        if isinstance(node, ast.Import):
            for alias in node.names:
                found += _behind_facade(attributes, root) if alias.name == _FACADE else [alias.name]
        elif isinstance(node, ast.ImportFrom):
            names = {alias.name for alias in node.names}
            found += _behind_facade(names, root) if node.module == _FACADE else _candidates(node, names)
    if late and _PLANNER in found:
        found += _behind_planner(attributes, root)
    return found


def _behind_facade(names: set[str], root: Path) -> Iterator[str]:
    yield from (f"{_FACADE}.{name}" for name in names)
    yield from _behind_planner(names, root)
    for node in (_module(_FACADE, root) or ast.Module([], [])).body:
        if isinstance(node, ast.ImportFrom) and (used := names & {alias.name for alias in node.names}):
            yield from _candidates(node, used)


def _behind_planner(names: set[str], root: Path) -> list[str]:
    return [place.partition(":")[0] for name, place in _planner_table("NAMES", root).items() if name in names]


@cache
def _planner_table(title: str, root: Path) -> dict[str, str]:
    for node in (_module(_PLANNER, root) or ast.Module([], [])).body:
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == title:
            return ast.literal_eval(node.value)
    raise LookupError(f"{_PLANNER} has no table {title}")


def _candidates(node: ast.ImportFrom, names: set[str]) -> list[str]:
    return [f"{node.module}", *(f"{node.module}.{name}" for name in names)]
