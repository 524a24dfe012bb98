"""Figures and verdicts in plain words, the same in the terminal, the report and the exports."""

import math
from collections.abc import Sequence

from metacomp.studies.layout import Layout
from metacomp.studies.statistics.conclusions import DIRECTIONS, NOISY, caveat, pace, settling
from metacomp.studies.statistics.finals import Row
from metacomp.studies.statistics.leaders import is_sweep

MISSING = "–"
CONCLUSIONS = ("helps", "hurts", "trade-off", "negligible", "shadowed", "undecided")
"""Those that a single problem can have."""
LISTED = 4


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def number(value: float | None, spec: str) -> str:
    return MISSING if value is None else format(value, spec)


def percent(share: float | None) -> str:
    """A percentage that rounds to 0% or 100% only when it is just that."""
    if share is not None and (0 < share < 0.005 or 0.995 <= share < 1):
        return f"{min(max(share, 0.001), 0.999):.1%}"
    return number(share, ".0%")


def ratio(value: float | None) -> str:
    if value is None:
        return MISSING
    digits = 2 - math.floor(math.log10(value)) if not 0.1 <= value < 10 else 2
    return f"{value:,.{max(digits, 0)}f}×"


def interval(row: Row) -> str:
    return MISSING if row["high"] is None else f"{ratio(row['low'])} to {ratio(row['high'])}"


def p_value(p: float | None) -> str:
    return "<0.001" if p is not None and p < 0.001 else number(p, ".3f")


def confidence(layout: Layout) -> str:
    return f"{100 * (1 - layout.alpha):g}%"


def margin(layout: Layout) -> str:
    return f"{100 * layout.margin:g}%"


def final_interval(row: Row) -> str:
    return (
        MISSING
        if row["final_high"] is None
        else f"{percent(row['final_low'])} to {percent(row['final_high'])}"
    )


def telling_apart(values: Sequence[float | None], of_errors: bool) -> str:
    """A format with enough digits to show which values differ. An objective's own values may share a large offset."""
    fewest, most, kind = (2, 5, "e") if of_errors else (6, 13, "g")

    def distinct(digits: int) -> int:
        return len({number(value, f".{digits}{kind}") for value in values})

    return next(
        f".{digits}{kind}" for digits in range(fewest, most + 1) if distinct(digits) == distinct(most)
    )


def result(value: float | None, spec: str) -> str:
    return "0" if value == 0 else number(value, spec)


def medians(effect: Row, of_errors: bool) -> list[str]:
    """The median result without and with a factor, or nothing if neither has one."""
    values = [effect["final_without"], effect["final_with"]]
    spec = ".3g" if of_errors else telling_apart(values, of_errors)
    if of_errors and number(values[0], spec) == number(values[1], spec):
        spec = ".6g"
    return [] if values == [None, None] else ["none" if v is None else result(v, spec) for v in values]


def scope(layout: Layout, *, average: bool = True) -> str:
    """Which problems an overall verdict speaks of."""
    if len(layout.cases) == 1:
        return f"on {layout.cases[0].label}"
    which = "both" if len(layout.cases) == 2 else f"all {len(layout.cases)}"
    return f"{'on average ' * average}over {which} problems"


def speed_scope(layout: Layout) -> str:
    """Which problems an overall figure of speed speaks of. Those that are declared noisy have none."""
    timed = [case for case in layout.cases if not case.estimated]
    if len(timed) in (0, len(layout.cases)):
        return scope(layout)
    if len(timed) == 1:
        return f"on {timed[0].label}"
    return f"on average over the {len(timed)} problems that are not declared noisy"


def listing(items: Sequence[str], most: int = LISTED) -> str:
    shown = [*items[:most], *[f"{len(items) - most} more"] * (len(items) > most)]
    separator = "; " if any("," in item or " and " in item for item in shown) else ", "
    last = " and " if separator == ", " else "; and " if len(shown) > 2 else " and "
    return last.join(filter(None, [separator.join(shown[:-1]), shown[-1]]))


def short_level(layout: Layout, level: str) -> str:
    """A setting's value without the setting's name."""
    sweeps = (factor for factor in layout.factors if is_sweep(factor) and level in factor.levels)
    return next((level.removeprefix(f"{factor.name}=") for factor in sweeps), level)


def effect_name(layout: Layout, effect: Row) -> str:
    """What an effect is of: a switch by its name, anything else with the baseline that it replaces."""
    if any(factor.switch and factor.levels[1] == effect["factor"] for factor in layout.factors):
        return str(effect["factor"])
    return f"{effect['factor']} instead of {short_level(layout, effect['baseline'])}"


def factor_names(layout: Layout, effects: Sequence[Row]) -> tuple[list[str], str]:
    """The effects' names for a table, and the end of its title, which takes a baseline that they all share."""
    if len(layout.factors) == 1 and not layout.factors[0].switch:
        return [effect["factor"] for effect in effects], f", against {layout.factors[0].levels[0]}"
    return [effect_name(layout, effect) for effect in effects], ""


def explain(layout: Layout, effect: Row) -> str:
    """The reason for an overall conclusion, and its figures."""
    return f"{reason(layout, effect)} {figures(layout, effect)}".strip()


def is_measured(effect: Row) -> bool:
    has_figure = effect["speedup"] is not None or effect["final_effect_size"] is not None
    return has_figure and effect["conclusion"] != "shadowed"


def reason(layout: Layout, effect: Row) -> str:
    sentences = []
    if is_measured(effect):
        sentences.append(_course(layout, effect))
        for key, words in (("success", "success goes"), ("feasible", "the share of feasible runs goes")):
            before, after = percent(effect[f"{key}_without"]), percent(effect[f"{key}_with"])
            if before != after and (key == "success" or "failed" not in effect["note"]):
                sentences.append(f"{words} from {before} to {after}")
    said = (caveat(effect), settling(effect), NOISY)
    sentences += [note for note in effect["note"].split("; ") if note not in said]
    if effect["conclusion"] == "undecided":
        sentences.append(settling(effect))
    return " ".join(f"{text[0].upper()}{text[1:]}." for text in sentences if text)


def _course(layout: Layout, effect: Row) -> str:
    """How the speed and the result went."""
    speed, final = pace(effect), effect["final_verdict"]
    opposed = {speed, final} == DIRECTIONS
    if speed != effect["verdict"]:
        spent = " to ".join(f"{effect[f'nfev_{side}']:,.0f}" for side in ("without", "with"))
        first = f"stops {'sooner' if speed == 'helps' else 'later'} (the mean evaluations go from {spent})"
    elif speed in DIRECTIONS:
        first = f"is {'faster' if speed == 'helps' else 'slower'}"
        first += " at first" if opposed else f" ({ratio(effect['speedup'])})"
    else:
        first = "is as fast" * (speed == "negligible")
    second = {
        "helps": "ends better",
        "hurts": "ends worse",
        "negligible": "ends with about the same result",
    }.get(final, "")
    if not second and speed in DIRECTIONS and effect["conclusion"] == "undecided":
        second, opposed = f"may end {'worse' if speed == 'helps' else 'better'}", True
    if not first and not second:
        what = "do not settle" if effect["speedup"] is None else "settle neither its speed nor"
        return f"these runs {what} its final result"
    text = "on average it " if effect["conclusion"] == "mixed" else "it "
    text += (", but " if opposed else " and ").join(filter(None, [first, second]))
    of_errors = layout.cases[0].optimum_known
    if second and final != "negligible" and len(layout.cases) == 1 and (ends := medians(effect, of_errors)):
        what = "error" if of_errors else "value"
        text += f": the median {what} goes from {' to '.join(ends)}" * ("none" not in ends)
    if effect["crossing"]:
        text += f"; the curves cross at about {float(format(effect['crossing'], '.2g')):,.0f} evaluations"
    return text + (
        ""
        if second and (first or effect["speedup"] is None)
        else f"; its {'final result' if first else 'speed'} is undecided"
    )


def figures(layout: Layout, effect: Row) -> str:
    if not is_measured(effect):
        return ""
    speed = f"It reaches the targets {ratio(effect['speedup'])} as fast"
    final = f"ends better in {percent(effect['final_effect_size'])} of the pairs of runs"
    if effect["high"] is not None:
        speed += f" ({confidence(layout)} interval {interval(effect)})"
    if layout.runs > 1:
        final += f" ({final_interval(effect)})"
    return f"{'It' if effect['speedup'] is None else f'{speed}, and'} {final}. A tie counts as half."
