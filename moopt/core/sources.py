"""What a user's code depends on beyond its own functions, and what only seems to be part of it."""

import ast
import contextlib
import functools
import re
import sys
import tempfile
from collections.abc import Iterable, Iterator
from importlib.machinery import PathFinder
from pathlib import Path

# What gives another value in every process without making another model.
_FLEETING = {
    *("mkdtemp", "mkstemp", "mktemp", "TemporaryDirectory", "NamedTemporaryFile"),
    *("uuid1", "uuid4", "token_hex", "getpid", "gethostname"),
    *("time", "time_ns", "perf_counter", "monotonic", "strftime", "now", "utcnow", "today"),
}
_scratch_numbers: dict[str, int] = {}


def is_installed(module: str) -> bool:
    """Whether a module belongs to moopt or a library, which its name identifies well enough."""
    if module.partition(".")[0] in {"moopt", *sys.stdlib_module_names} - {"__main__"}:
        return True
    return "-packages" in (getattr(sys.modules.get(module), "__file__", None) or "")


def local_sources(modules: Iterable[str]) -> list[tuple[str, str]]:
    """The code of those modules that are the user's, and of all such that they import."""
    found: dict[str, str] = {}
    pending, seen = list(modules), set[str]()
    while pending:
        if (name := pending.pop()) in seen:
            continue
        seen.add(name)
        pending += filter(None, [name.rpartition(".")[0]])
        if path := _local_file(name):
            tree = _parsed(path)
            found[name] = ast.unparse(tree)  # comments and layout change nothing
            package = name if Path(path).stem == "__init__" else name.rpartition(".")[0]
            pending += _imports(tree, package)
    return sorted(found.items())


def _local_file(name: str) -> str | None:
    """Found without importing anything, since a function may import it only when it runs."""
    if is_installed(name):
        return None
    origin, folders = getattr(sys.modules.get(name), "__file__", None), None
    for part in () if origin else name.split("."):
        if folders == [] or not (spec := PathFinder.find_spec(part, folders)):
            return None
        origin, folders = spec.origin, list(spec.submodule_search_locations or ())
    return origin if origin and origin.endswith(".py") and "-packages" not in origin else None


def _imports(tree: ast.AST, package: str) -> Iterator[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            above = package.rsplit(".", node.level - 1)[0] if node.level else ""
            module = ".".join(filter(None, [above, node.module]))
            yield from (f"{module}.{alias.name}" for alias in node.names if module)


def _parsed(path: str) -> ast.Module:
    try:
        return _parse(Path(path).read_bytes())
    except (OSError, SyntaxError, ValueError):
        return _parse(b"")


_parse = functools.lru_cache(maxsize=64)(ast.parse)


def fleeting_globals(path: str | None) -> dict[str, str]:
    """A file's globals that come from a temporary name, the clock or the like, with their code."""
    found: dict[str, str] = {}
    for statement in _parsed(path).body if path else ():
        if isinstance(statement, ast.Assign | ast.AnnAssign):
            nodes = list(ast.walk(statement))
            calls = [node.func for node in nodes if isinstance(node, ast.Call)]
            called = {getattr(call, "attr", None) or getattr(call, "id", "") for call in calls}
            names = [node for node in nodes if isinstance(node, ast.Name)]
            if called & _FLEETING or any(name.id in found for name in names):
                stored = (name.id for name in names if isinstance(name.ctx, ast.Store))
                found |= dict.fromkeys(stored, ast.unparse(statement))
    return found


def without_scratch(text: str) -> str:
    """A path with its `tempfile` name replaced by a number that is the same in the next process."""
    root = tempfile.gettempdir()
    if not text.startswith(root) or not (match := re.match(r"[/\\]([^/\\]+)", text[len(root) :])):
        return text
    name, private = match[1], False
    with contextlib.suppress(OSError, ValueError):
        private = Path(root, name).stat().st_mode & 0o077 == 0
    if not re.search("[a-z0-9_]{8}", name) or not (private or name.startswith("tmp")):
        return text
    number = _scratch_numbers.setdefault(name, len(_scratch_numbers))
    return f"<scratch {number}>{text[len(root) + match.end() :]}"
