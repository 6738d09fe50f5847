"""What a study found, in sentences computed from its data."""

from collections.abc import Sequence

import numpy as np

from moopt.core.errors import counted
from moopt.study.analysis import Analysis, outside_reference
from moopt.study.measures import Measured
from moopt.study.statistics import LEAST_INSTANCES, Tests, seeds_needed


def in_words(names: Sequence[str]) -> str:
    return names[0] if len(names) == 1 else f"{', '.join(names[:-1])} and {names[-1]}"


def findings(analysis: Analysis) -> list[str]:
    several = len(analysis.instances) > 1
    sentences = [_overall(analysis)]
    for each in analysis.instances:
        verdict = _verdict(each, analysis.tests[each.label], analysis.record["level"])
        verdict += _reason(each, analysis.tests[each.label])
        sentences.append(f"{each.label}: {verdict}" if several else verdict)
    return [sentence for sentence in (*sentences, *_cautions(analysis)) if sentence]


def _overall(analysis: Analysis) -> str:
    if (overall := analysis.overall) is None:
        return ""
    ranks = ", ".join(f"{name} {rank:.2f}" for name, rank in overall.mean_ranks.items())
    opening = f"Mean ranks over {overall.instances} instances (1 is best): {ranks}."
    if overall.p is None:
        return f"{opening} A test across instances needs at least {LEAST_INSTANCES} of them."
    test = "Friedman's test" if len(overall.mean_ranks) > 2 else "The sign test"
    if overall.p > analysis.record["level"]:
        return f"{opening} {test} shows no difference (p = {overall.p:.2g})."
    (leader, best), *rest = overall.mean_ranks.items()
    behind = [name for name, rank in rest if rank - best > overall.critical_difference]
    found = f"{opening} {test} shows a difference (p = {overall.p:.2g})"
    if not behind:
        return f"{found}, but no two ranks are further apart than the critical difference."
    return f"{found}; {leader} is ahead of {in_words(behind)} by more than the critical difference."


def _verdict(each: Measured, tests: Tests, level: float) -> str:
    if not tests.ranking:
        return "No run finished."
    if not any(run.status == "ok" for run in each.runs):
        return "No run found a feasible solution."
    leader = tests.ranking[0]
    median = f"{np.median(each.sample(leader)):.4f}"
    if len(tests.ranking) == 1:
        return f"{leader} has a median hypervolume of {median}, with nothing to compare it to."
    if tests.all_equal:
        return f"Every run has the same hypervolume, {median}, so the algorithms do not differ."
    if not tests.enough_seeds:
        needed = seeds_needed(len(tests.ranking), level)
        return (
            f"Too few seeds to test any difference; that takes at least {needed} of each "
            f"algorithm. The highest median hypervolume is {median}."
        )
    if winner := tests.winner:
        worst = max(pair.adjusted for pair in tests.pairs if pair.winner == winner)
        second = next(name for name in tests.ranking if name != winner)
        own, other = _apart(*(float(np.median(each.sample(name))) for name in (winner, second)))
        return (
            f"{winner} is significantly better than every other algorithm (adjusted p at most "
            f"{worst:.2g}), with a median hypervolume of {own} against {other} for {second}."
        )
    if len(tests.unbeaten) == len(tests.ranking):
        return f"No difference is significant at the {level * 100:g}% level."
    beaten = [name for name in tests.ranking if name not in tests.unbeaten]
    return (
        f"No algorithm beats all the others. {in_words(beaten)} "
        f"{'is' if len(beaten) == 1 else 'are'} significantly behind at least one; "
        f"{in_words(tests.unbeaten or ['none'])} {'is' if len(tests.unbeaten) < 2 else 'are'} not."
    )


def _reason(each: Measured, tests: Tests) -> str:
    """What lies behind the leader's significant lead over the nearest that it beats."""
    beaten = {p.a if p.winner == p.b else p.b for p in tests.pairs if p.winner == tests.ranking[0]}
    if not beaten:
        return ""
    leader, other = tests.ranking[0], next(name for name in tests.ranking if name in beaten)
    outcomes = each.outcomes(leader), each.outcomes(other)
    points = [np.median([len(outcome.f) for outcome in own]) for own in outcomes]
    spent = [np.median([o.record.get("evaluations") or 0 for o in own]) for own in outcomes]
    if not points[1]:
        return f" {other} mostly finds nothing feasible."
    reason = (
        f" The fronts of {leader} match or beat {each.coverage(leader, other):.0%} of the points "
        f"of {other} ({each.coverage(other, leader):.0%} the other way), with {points[0]:,.0f} "
        f"points against {points[1]:,.0f}"
    )
    if spent[0] > 1.5 * spent[1] > 0:
        reason += f", and it scores {spent[0] / spent[1]:,.1f} times as many candidates"
    return f"{reason}."


def _apart(a: float, b: float) -> tuple[str, str]:
    """With enough digits to show that they differ."""
    digits = next((n for n in range(4, 10) if f"{a:.{n}f}" != f"{b:.{n}f}"), 4)
    return f"{a:.{digits}f}", f"{b:.{digits}f}"


def _cautions(analysis: Analysis) -> list[str]:
    cautions = []
    total = sum(len(each.runs) for each in analysis.instances)
    if failed := analysis.count("failed"):
        cautions.append(
            f"{failed} of {total} runs failed. They have no front and are left out of the "
            "statistics, which may flatter the algorithms concerned."
        )
    if infeasible := analysis.count("infeasible"):
        cautions.append(
            f"{infeasible} of {total} runs found nothing feasible (infeasible). They count with "
            "hypervolume 0."
        )
    for each in analysis.instances:
        if outside := outside_reference(each):
            cautions.append(
                f"On {each.label}, hypervolume is 0 for {counted(outside, 'feasible run')} with "
                "no point inside the reference point; IGD+ still tells such runs apart."
            )
        if each.scale.approximate:
            cautions.append(
                f"On {each.label}, with {len(each.objectives)} objectives, "
                "hypervolume is approximate."
            )
        records = [(run.algorithm, run.outcome.record) for run in each.runs if run.outcome]
        unfair = {
            a: None for a, r in records if r.get("uncounted_work") and r["budget"]["evaluations"]
        }
        if unfair:
            cautions.append(
                f"On {each.label}, {in_words(list(unfair))} did work that no evaluation counts, "
                "such as solving LPs or scoring a parent again. "
                "A budget in seconds would be the fair comparison."
            )
        if unscorable := sum(record.get("unscorable", 0) for _, record in records):
            cautions.append(
                f"On {each.label}, {counted(unscorable, 'candidate')} had no finite score and "
                "counted as infeasible."
                + next((f" One raised {e}" for _, r in records if (e := r.get("first_error"))), "")
            )
    return cautions
