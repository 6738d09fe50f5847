"""The errors and warnings that users see."""

import difflib
import warnings
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cause."""


class InfeasibleError(InputError):
    """Readable input that plainly has no feasible solution. The message names the cause."""


class ScoringError(RuntimeError):
    """A problem raised an exception while scoring the candidate that the message shows."""


class MooptWarning(UserWarning):
    """Something that a user should know, but that does not stop the work."""


class UnusedWarning(MooptWarning):
    """A part of a file plays no part in the result."""


def warn(message: str, kind: type[MooptWarning] = MooptWarning) -> None:
    warnings.warn(message, kind, stacklevel=3)


def located(source: object, line: int | None, cause: str) -> InputError:
    """An error that points at a line of a file."""
    return InputError(f"{source}: {cause}" if line is None else f"{source}, line {line}: {cause}")


def quoted(text: object, limit: int = 60) -> str:
    """A user's text, fit to stand in a one-line message."""
    text = str(text)
    return repr(text if len(text) <= limit else text[:limit] + "...")


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def listing(names: Iterable[object], limit: int = 12) -> str:
    shown = [str(name) for name in names]
    rest = f" and {len(shown) - limit} more" if len(shown) > limit else ""
    return ", ".join(shown[:limit]) + rest


def unknown(what: str, name: object, known: Iterable[str]) -> str:
    """Say that a name is not known, and which known one is nearest."""
    known = list(known)
    message = f"unknown {what} {quoted(name)}"
    given = str(name)[:100]
    if close := difflib.get_close_matches(given, known[:5000]):
        close.sort(key=known.index)  # of equally near names, the first is the more usual
        nearest = max(close, key=lambda each: difflib.SequenceMatcher(None, each, given).ratio())
        return f"{message}; did you mean {quoted(nearest)}?"
    return f"{message}; expected one of {listing(known, 24)}" if known else message


def missing_extra(need: str, extra: str) -> InputError:
    return InputError(
        f"{need} needs the extra '{extra}'; in moopt's folder run: pip install \".[{extra}]\""
    )
