"""To and from pymoo and DEAP."""

BENCHMARKS = tuple(
    f"{suite}{number}"
    for suite, count in (("zdt", 6), ("dtlz", 7), ("wfg", 9))
    for number in range(1, count + 1)
)
