"""HiGHS in a process of its own, which can be ended at any moment.

The process imports this module alone, so it must stay light.
"""

import contextlib
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from typing import IO, Any, NamedTuple

import numpy as np


class Ending(NamedTuple):
    """How a solve ended, in HiGHS's terms."""

    status: str
    x: Any = None
    value: float = np.inf
    bound: float = -np.inf


def ending(highs: Any) -> Ending:
    info, status = highs.getInfo(), highs.getModelStatus().name
    feasible = info.primal_solution_status == 2 or status in ("kOptimal", "kModelEmpty")
    x = np.array(highs.getSolution().col_value) if feasible else None
    return Ending(status, x, info.objective_function_value, info.mip_dual_bound)


def offer_start(highs: Any, start: Any) -> None:
    if start is not None:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)


@contextlib.contextmanager
def solving(highs: Any, options: dict[str, Any], start: Any) -> Iterator["queue.Queue[Ending]"]:
    """Solve a copy of the model until the block ends. Reports with no status are progress."""
    lp = highs.getLp()
    matrix = lp.a_matrix_
    vectors = lp.col_cost_, lp.col_lower_, lp.col_upper_, lp.row_lower_, lp.row_upper_
    model = (
        *(lp.num_col_, lp.num_row_, highs.getNumNz(), int(matrix.format_), int(lp.sense_), 0.0),
        *map(np.array, vectors),
        *(np.array(places, np.int32) for places in (matrix.start_, matrix.index_)),
        np.array(matrix.value_),
        np.array([int(kind) for kind in lp.integrality_], np.int32),
    )
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        start_new_session=True,  # Ctrl-C is for the run to handle
    )
    reports: queue.Queue[Ending] = queue.Queue()
    pipes = process.stdin, process.stdout
    talk = threading.Thread(target=_talk, args=(*pipes, (model, options, start), reports))
    try:
        talk.start()
        yield reports
    finally:
        process.kill()
        process.wait()
        talk.join()
        for pipe in filter(None, pipes):
            with contextlib.suppress(OSError):
                pipe.close()


def _talk(inlet: IO[bytes], outlet: IO[bytes], task: Any, reports: "queue.Queue[Ending]") -> None:
    with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
        pickle.dump(task, inlet)
        inlet.flush()
        while True:
            reports.put(Ending(*pickle.load(outlet)))
    reports.put(Ending("gone"))


def _serve() -> None:
    import highspy

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    outlet = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever HiGHS prints stays out of the reports
    model, options, start = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_the_parent, daemon=True).start()
    highs, best = highspy.Highs(), -np.inf

    def report(*fields: Any) -> None:
        pickle.dump(fields, outlet)
        outlet.flush()

    def note_bound(event: Any) -> None:
        nonlocal best
        if event.data_out.mip_dual_bound > best:
            best = event.data_out.mip_dual_bound
            report("", None, np.inf, best)

    def note_solution(event: Any) -> None:
        found = event.data_out
        report("", np.array(found.mip_solution), found.objective_function_value, best)

    for name, value in options.items():
        highs.setOptionValue(name, value)
    highs.passModel(*model)
    highs.cbMipInterrupt.subscribe(note_bound)
    highs.cbMipImprovingSolution.subscribe(note_solution)
    offer_start(highs, start)
    highs.run()
    report(*ending(highs))


def _end_with_the_parent() -> None:
    os.read(0, 1)
    os._exit(0)


if __name__ == "__main__":
    _serve()
