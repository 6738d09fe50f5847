"""Scatter search on Canad instances at full coverage, beside a plain GA and `auto`.

Needs network-design/*.dow and references.csv, the Canad instances (docs/data.md).
"""

import pandas as pd
from common import Script, best_values

import moopt

script = Script("capacitated-networks", __doc__)
files = script.size(["c33.dow", "c36.dow", "c41.dow", "c49.dow"], [])
sources = [script.public(f"network-design/{file}") for file in files] or ["small"]
results = script.run(
    "Capacitated network design",
    [{"problem": moopt.load_problem("network-design", s), "where": "coverage>=1"} for s in sources],
    ["scatter-search", "ga", "auto"],
    seeds=5,
    seconds=script.size(3, 0.05),
)
table = best_values(results, "cost").agg(["min", "median"])
if files:
    known = pd.read_csv(script.public("network-design/references.csv"), index_col="instance")
    table["reference"] = [known["reference_cost"][f"{name}.dow"] for name, _ in table.index]
    table["median above it, %"] = (100 * (table["median"] / table["reference"] - 1)).round(2)
script.finish(results, "Cost with every commodity served.", table)
