"""An order as a Gantt chart, for the report's page."""

import numpy as np

from moopt.core.arrays import Array
from moopt.drawing.sketch import Panel, spans
from moopt.problems.flow_shop.instance import Shop
from moopt.problems.flow_shop.scoring import finish_times

_MOST_BOXES = 2000


def sketch_order(shop: Shop, order: Array) -> list[Panel]:
    """Of a large shop, only some machines are shown."""
    machines = len(shop.machines)
    count = min(max(_MOST_BOXES // len(order), 1), machines)
    shown = np.linspace(0, machines - 1, count).round().astype(int)
    times, finish = shop.times[order][:, shown], finish_times(shop, order)[:, shown]
    places, rows = np.indices(times.shape).reshape(2, -1)
    layer = spans(rows, finish - times, times, places, [shop.jobs[job] for job in order[places]])
    label = f"Time ({shop.unit})" if shop.unit else "Time"
    return [Panel([layer], label, "Machine", y_names=[shop.machines[at] for at in shown])]
