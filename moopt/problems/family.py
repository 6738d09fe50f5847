"""How a named problem gets from a file or a built-in's name to a `Problem`."""

import dataclasses
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np

from moopt.core.arrays import Rng
from moopt.core.errors import InputError, listing, quoted, warn
from moopt.core.fingerprint import fingerprint
from moopt.core.options import option, option_values
from moopt.core.problem import Origin, Problem, prepared
from moopt.files.text import Dialect, reading


def generator_option(default: Any, help: str, **limits: float) -> Any:
    """A setting that only generated instances use."""
    made = option(default, f"Generated instances: {help}", **limits)
    return dataclasses.field(default=default, metadata={**made.metadata, "generator": True})


@dataclass(frozen=True)
class Settings(Dialect):
    """The settings that every problem has. Each problem extends them."""

    seed: int = generator_option(1, "the generator's seed.", low=0)


InstanceT = TypeVar("InstanceT")
SettingsT = TypeVar("SettingsT", bound=Settings)


@dataclass(frozen=True)
class Builtin(Generic[InstanceT, SettingsT]):
    summary: str
    make: Callable[[SettingsT, Rng], InstanceT]


@dataclass(frozen=True)
class Family(Generic[InstanceT, SettingsT]):
    """An instance is a frozen dataclass of checked data, whose content identifies it.

    It holds all that was read, from files named in settings too, and no path.
    """

    summary: str
    settings: type[SettingsT]
    builtins: Mapping[str, Builtin[InstanceT, SettingsT]]
    """The first is the default."""
    read: Callable[[Path, SettingsT], InstanceT]
    write: Callable[[InstanceT, Path], Mapping[Path, str | bytes]]
    """The files, with their contents, from which `read` gets the instance back at that path."""
    build: Callable[[InstanceT, SettingsT], Problem]
    locate: Callable[[str], Path | None] = lambda name: None
    """The file of a public instance that is known by name."""
    adopt: Callable[[Any, SettingsT], InstanceT] | None = None
    """The instance that another library's object holds."""

    def instance(self, source: Any, settings: SettingsT) -> InstanceT:
        """A built-in by its name, or else the content of a file or an object."""
        with reading(settings):
            if not isinstance(source, str | os.PathLike):
                if self.adopt is None:
                    raise InputError(f"instance: found {_label(source)}; expected a path or a name")
                return self.adopt(source, settings)
            if source in self.builtins and not Path(source).is_file():
                return self.builtins[str(source)].make(
                    settings, np.random.default_rng(settings.seed)
                )
            path = Path(source) if os.path.lexists(source) else self.locate(str(source))
            if path is None:
                raise InputError(
                    f"{source}: no such file, and no built-in instance is called "
                    f"{quoted(Path(source).name)}; the built-ins are {listing(self.builtins, 20)}"
                )
            for field in dataclasses.fields(settings):
                if "generator" in field.metadata and getattr(settings, field.name) != field.default:
                    warn(f"the setting {field.name} is for generated instances, not for {source}")
            return self.read(path, settings)

    def load(self, name: str, source: Any, settings: SettingsT) -> Problem:
        if isinstance(source, str | None):
            source = source or next(iter(self.builtins))
        instance = self.instance(source, settings)
        problem = self.build(instance, settings)
        # Only settings that differ from their defaults count, so a new one changes no hash.
        changed = {
            field.name: value
            for field in dataclasses.fields(settings)
            if (value := getattr(settings, field.name)) != field.default
            and field.name not in Settings.__dataclass_fields__
            and not isinstance(value, Path)
        }
        digest = fingerprint(name, instance, sorted(changed.items()))
        problem.origin = Origin(name, _label(source), option_values(settings), digest)
        return prepared(problem)


def _label(source: Any) -> str:
    return str(source) if isinstance(source, str | os.PathLike) else f"a {type(source).__name__}"
