"""Pickling users' functions, lambdas too, for another process."""

import io
import marshal
import types
from typing import Any

import cloudpickle


class Pickler(cloudpickle.Pickler):
    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, types.CodeType):  # cloudpickle drops the file that tracebacks name
            return marshal.loads, (marshal.dumps(thing),)
        return super().reducer_override(thing)


def dumps(thing: Any, kind: type[Pickler] = Pickler) -> bytes:
    kind(out := io.BytesIO()).dump(thing)
    return out.getvalue()
