"""A design on the report's page: what loads each resource, and how near each deadline is."""

from moopt.drawing.palette import ACCENT, MAIN
from moopt.drawing.sketch import Panel, bars
from moopt.problems.architecture.review import Review


def sketch_design(review: Review) -> list[Panel]:
    resources = review.resources()
    load = bars([100 * row["load"] for row in resources], MAIN)
    load["hovertext"] = [row["serves"] for row in resources]
    names = [f"{row['resource']}: {row['type']}" for row in resources]
    scenarios = [scenario.name for scenario in review.system.scenarios]
    return [
        Panel([load], y_label="Load (%)", x_names=names),
        Panel(
            [bars(100 * review.ratios, ACCENT)],
            y_label="Response (% of deadline)",
            x_names=scenarios,
        ),
    ]
