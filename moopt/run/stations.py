"""Where a model's scores are computed: in workers here, on Dask, or in a user's executor."""

import contextlib
import functools
import pickle
import sys
import threading
import time
import types
import uuid
from collections.abc import Callable, Iterator
from concurrent import futures
from dataclasses import dataclass
from typing import Any

from moopt.core.errors import InputError, ScoringError, warn
from moopt.core.pickling import Pickler, dumps
from moopt.models.calls import FunctionCall
from moopt.models.model import Call, Model
from moopt.models.trials import Cause, Failure, Trial
from moopt.run.workers import LostTaskError, Packed, Workers, connect, packed

_UNKNOWN_WIDTH = 64
_MOST_HELD = 8

_held: dict[str, Call] = {}
"""In somebody else's worker: the calls that it has been sent, by their token."""
_holding = threading.Lock()


@dataclass(frozen=True)
class Machines:
    """What a run may use. Its front does not depend on it."""

    jobs: int = 1
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if isinstance(self.jobs, bool) or not hasattr(self.jobs, "__index__") or self.jobs < 1:
            raise InputError(f"jobs: found {self.jobs!r}; expected a whole number of at least 1")
        if not isinstance(self.scheduler, str | None):
            raise InputError(f"scheduler: found {self.scheduler!r}; expected its address as text")


@dataclass(frozen=True)
class Station:
    call: Call
    threads: futures.Executor | None = None
    """Each waits for one score at a time. Without them, scores are computed right here."""
    width: int = 1


@contextlib.contextmanager
def station_for(
    model: Model, call: Call, machines: Machines, timeout: float | None
) -> Iterator[Station]:
    """At its end, whatever is still under way is broken off."""
    jobs, scheduler, executor = int(machines.jobs), machines.scheduler, model.executor
    if executor and (jobs > 1 or scheduler or timeout):
        raise InputError("jobs, scheduler and timeout use moopt's workers; leave out the executor")
    after_loss = getattr(call, "after_loss", None)
    with contextlib.ExitStack() as stack:
        if executor:
            jobs = getattr(executor, "_max_workers", _UNKNOWN_WIDTH)
            call = _Sender(executor.submit, call, _for_executor(call, executor))
        elif not (jobs > 1 or scheduler or timeout or model.isolated) or not (
            function := _packed(call, needed=bool(scheduler or timeout))
        ):
            jobs = 0
        elif scheduler:
            client = stack.enter_context(contextlib.closing(connect(scheduler)))
            jobs = sum(client.nthreads().values()) or _UNKNOWN_WIDTH
            sender = _Sender(
                functools.partial(client.submit, pure=False), _Guarded(function, timeout)
            )
            stack.callback(_forget_on_cluster, client, sender.token)
            call = sender
        else:
            call = stack.enter_context(contextlib.closing(_Guarded(function, timeout, jobs > 1)))
            call.start()
        if after_loss and timeout:
            call = functools.partial(_noting_loss, call, after_loss)
        threads = futures.ThreadPoolExecutor(jobs) if jobs else None
        if threads:
            stack.callback(threads.shutdown, wait=False, cancel_futures=True)
        yield Station(call, threads, jobs or 1)


def _noting_loss(call: Call, after_loss: Callable[[Any, Trial], Trial], argument: Any) -> Trial:
    trial = call(argument)
    timed_out = trial.failure and trial.failure.cause is Cause.TIMEOUT
    return after_loss(argument, trial) if timed_out else trial


def _packed(call: Call, needed: bool) -> Packed | None:
    try:
        return packed(call, *(vars(call).values() if isinstance(call, FunctionCall) else ()))
    except Exception as error:  # whatever a user's objects raise when pickled
        cause = f"the model cannot be sent to workers ({error})"
        advice = "open files, locks and connections belong inside the function"
        if needed:
            raise InputError(f"{cause}; {advice}") from None
        warn(f"{cause}, so it runs on one core; {advice}")
        return None


class _Guarded:
    """A call in workers of our own, where a crash or a hang costs that candidate alone."""

    def __init__(self, function: Packed, timeout: float | None, one_of_many: bool = True) -> None:
        self._orders = function, timeout, one_of_many
        self._workers: Workers | None = None

    def start(self) -> Workers:
        with _holding:
            self._workers = self._workers or Workers(*self._orders)
            return self._workers

    def __call__(self, argument: Any) -> Trial:
        began = time.perf_counter()
        try:
            return self.start()(argument)
        except LostTaskError as lost:
            failure = Failure(Cause.TIMEOUT if lost.timed_out else Cause.CRASH, str(lost))
            return Trial({}, time.perf_counter() - began, failure=failure)

    def close(self) -> None:
        if self._workers:
            self._workers.shutdown()


class _Sender:
    """A call in workers that are not ours. It goes along only to one that does not hold it yet."""

    def __init__(self, submit: Callable[..., Any], call: Call, forms: list[bytes] | None = None):
        self._submit, self._call, self.token = submit, call, uuid.uuid4().hex
        self._forms = [dumps(call)] if forms is None else forms

    def __call__(self, argument: Any) -> Trial:
        try:
            if not self._forms:
                return self._submit(self._call, argument).result()
            trial = self._submit(_call_held, self.token, argument).result()
            return trial or self._submit(_call_held, self.token, argument, self._forms).result()
        except ScoringError:
            raise
        except (Exception, futures.CancelledError) as error:  # a candidate's own is in its trial
            raise ScoringError(f"the executor failed: {type(error).__name__}: {error}") from error


def _call_held(token: str, argument: Any, forms: list[bytes] | None = None) -> Trial | None:
    with _holding:
        if forms and token not in _held:
            _held[token] = _first_that_loads(forms)
        call, stale = _held.get(token), list(_held)[:-_MOST_HELD]
    for old in stale:
        _forget(old)
    return call(argument) if call else None


def _first_that_loads(forms: list[bytes]) -> Call:
    for form in forms[:-1]:
        with contextlib.suppress(ImportError, AttributeError):
            return FunctionCall(**pickle.loads(form))
    return pickle.loads(forms[-1])


def _forget(token: str) -> None:
    if isinstance(call := _held.pop(token, None), _Guarded):
        call.close()


def _forget_on_cluster(client: Any, token: str) -> None:
    with contextlib.suppress(OSError, TimeoutError):
        client.run(_forget, token, on_error="ignore")


def _for_executor(call: Call, executor: futures.Executor) -> list[bytes]:
    """The forms in which to send the call, the best first. Threads need none."""
    if isinstance(executor, futures.ThreadPoolExecutor):
        return []
    try:
        forms = [dumps(call)]
    except Exception:  # an executor of another kind may well manage without pickling
        return []
    if isinstance(executor, futures.ProcessPoolExecutor) and vars(executor).get("_initializer"):
        # A copy of a function has a copy of its globals, and would miss what the initializer set.
        forms.insert(0, dumps(vars(call), _ByName))
    return forms


class _ByName(Pickler):
    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, type | types.FunctionType):
            module = sys.modules.get(thing.__module__)
            if getattr(module, thing.__qualname__, None) is thing:
                return NotImplemented
        return super().reducer_override(thing)
