"""Results go to standard output; progress and warnings go to standard error."""

import contextlib
import enum
import json
import math
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from moopt.core.errors import InputError, MooptWarning, UnusedWarning

COMPILING = "Compiling for this machine. That happens once, and can take a minute."
_waiting: list[str] = []


class Exit(enum.IntEnum):
    RUNS_FAILED = 1
    BAD_INPUT = 2
    INFEASIBLE = 3
    INTERRUPTED = 130


def printable(text: object) -> str:
    """A user's text without the control characters that a terminal would obey."""
    return "".join(c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in str(text))


def say(text: str = "") -> None:
    _say_waiting()
    print(printable(text))


def complain(text: str) -> None:
    print(printable(text), file=sys.stderr)


def say_json(content: Any) -> None:
    from moopt.core.options import plain

    print(json.dumps(plain(content)))


def shown(value: Any, width: int = 60) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if 1e7 <= abs(value) < 1e15 else f"{value:,.7g}"
    text = "" if value is None else str(value)
    return text if len(text) <= width else text[: width - 3] + "..."


def say_table(header: Sequence[str], rows: Iterable[Sequence[Any]], width: int = 60) -> None:
    rows = list(rows)
    numeric = [all(isinstance(row[i], int | float) for row in rows) for i in range(len(header))]
    lines = [
        [shown(cell, width) for cell in row] for row in ([header] if any(header) else []) + rows
    ]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = zip(line, widths, numeric, strict=True)
        say("  " + "  ".join(c.rjust(w) if right else c.ljust(w) for c, w, right in cells).rstrip())


@contextlib.contextmanager
def plain_warnings() -> Iterator[None]:
    """Our warnings as one line each, without Python's file and line.

    The unused parts of a file wait for the next output, so that a refusal stays one message.
    """
    usual = warnings.showwarning
    said: set[str] = set()

    def show(message: Any, category: type[Warning], *place: Any, **more: Any) -> None:
        if not issubclass(category, MooptWarning):
            usual(message, category, *place, **more)
        elif str(message) not in said:
            said.add(str(message))
            _waiting.append(f"warning: {message}")
            if not issubclass(category, UnusedWarning):
                _say_waiting()

    with warnings.catch_warnings():
        warnings.showwarning = show
        try:
            yield
        except InputError:
            _waiting.clear()
            raise
        finally:
            _say_waiting()


def _say_waiting() -> None:
    while _waiting:
        print(printable(_waiting.pop(0)), file=sys.stderr)


@contextlib.contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float, str], None]]:
    """Gives `update(share done, note)`. Without a terminal it prints a line now and then."""
    _say_waiting()
    if not sys.stderr.isatty():
        yield _progress_lines(title)
        return
    from rich import progress
    from rich.console import Console

    columns = (
        progress.TextColumn(title, markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeRemainingColumn(),
        progress.TextColumn("{task.description}", markup=False),
    )
    console = Console(stderr=True)
    with progress.Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=1.0)
        yield lambda share, note: bar.update(task, completed=share, description=note)


def _progress_lines(title: str) -> Callable[[float, str], None]:
    began = time.monotonic()
    due = began + 5
    # The pace is taken from a little way in, since the start includes compiling.
    since, done = began, 0.0

    def update(share: float, note: str) -> None:
        nonlocal due, since, done
        now = time.monotonic()
        if done < 0.05:
            since, done = now, share
        if now >= due:
            due = now + max(5, (now - began) / 4)
            left = ""
            if share > done:
                seconds = (now - since) * (1 - share) / (share - done)
                left = f"{share:.0%}, {math.ceil(seconds)} s left, "
            complain(f"{title}: {left}{note}")

    return update
