import os
import signal
import time

import moopt


def score(x):
    if os.environ.get("KILL_AFTER"):
        time.sleep(0.01)
        if time.time() > float(os.environ["KILL_AFTER"]):
            os.kill(os.getpid(), signal.SIGKILL)
    return x[:4].sum() + x[7], 9 * x[4] + x[5] - x[:3].sum() - x[6]


problem = moopt.define(score, variables=moopt.Integer(0, 99, size=8), objectives=["a", "b"])
