"""The answer of an inference in whole sentences, which tell the history that its files hold."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from iimjax.report.inference.estimates import (
    FLOW_TIMES,
    SHARE,
    WAYS,
    interval_words,
    is_conclusive,
    p_words,
    rounded,
)
from iimjax.report.wording import listed, number, sentence, years
from iimjax.verdicts import SCREENED, Quantity, Scale

if TYPE_CHECKING:
    from iimjax.results import Inference

_LOOSE_FIT = 0.01  # the p of a misfit that is worth a sentence
_MUCH_SCREENED = 0.05  # the share of sites screened out that is worth a sentence
_UNKNOWN = Quantity(None, (None, None), SHARE)
_TIMINGS = {
    "early": "Genes flowed early, after the split, and the flow later ended",
    "recent": "Genes flowed recently, after a time of isolation",
    "steady": "Genes have flowed steadily, from the split until today",
}
_SHOWN = {
    "early": "early and then stopped",
    "recent": "only recently",
    "steady": "steadily",
    "early and recent": "at one rate early and another recently (the rates above are means)",
}


def answer(result: Inference) -> Iterator[str]:
    """Was there gene flow, how much, when and which way? And when was the split?"""
    verdict, both = result.verdict, listed(result.species)
    if not is_conclusive(result):
        yield f"The data cannot tell whether there was gene flow between {both}."
        if verdict.reason:
            yield sentence(verdict.reason)
        yield from _still_known(result)
        yield from _screened(result)
        return
    if verdict.gene_flow == "not supported":
        yield f"There is no evidence of gene flow between {both} ({p_words(verdict.p)})."
        yield _upper_limits(result)
    else:
        yield f"There was gene flow between {both} ({p_words(verdict.p)}): {_how_much(result)}."
        yield from _when(result)
        yield _direction(result)
    yield from _split(result)
    yield from _allowance(result)
    yield from _screened(result)


def scale_sentence(scale: Scale) -> str:
    """What the units rest on, and how to get natural ones."""
    if scale.mutation_rate_per_site is None:
        return (
            "With no mutation rate, times are in expected differences per site (2 x rate x "
            "generations), and sizes are diversities per site (4 x rate x individuals)."
        )
    rate = f"a mutation rate of {scale.mutation_rate_per_site:.6g} per site and generation"
    if scale.generation_time is None:
        return f"Times and sizes rest on {rate}, taken as exact."
    generation = f"a generation time of {years(scale.generation_time)}"
    return f"Times and sizes rest on {rate} and {generation}, taken as exact."


def diversities(result: Inference) -> str:
    """The diversity per site of each species, with its name."""
    values = ("unknown" if x is None else number(x, 3) for x in result.genome.diversities)
    return listed(f"{x} in {name}" for x, name in zip(values, result.species, strict=True))


def _measure(value: float, unit: str) -> str:
    return f"{number(value, 3)} {'times the mutation rate' if unit == 'm/μ' else unit}"


def _dated(time: Quantity) -> str:
    interval = f"(95% interval: {interval_words(time)})"
    if time.estimate is None:
        return f"at a time that is not determined, in {time.unit} {interval}"
    if time.unit in ("years", "generations"):
        return f"about {_measure(time.estimate, time.unit)} ago {interval}"
    return f"at a time of about {_measure(time.estimate, time.unit)} {interval}"


def _rates(result: Inference) -> dict[str, Quantity]:
    """The migration rate into each species, by its name. Older stored results have none."""
    found = (result.verdict.estimates.get(f"m_{way}") for way in WAYS)
    return {name: rate for name, rate in zip(result.species, found, strict=True) if rate}


def _how_much(result: Inference) -> str:
    crossed = result.verdict.estimates.get("crossed", _UNKNOWN)
    share = "the share of the genome that crossed is not determined"
    if crossed.estimate is not None:
        share = f"{rounded(crossed.estimate, SHARE)} of the genome crossed"
    share += f" (95% interval: {interval_words(crossed)})"
    rates = [
        f"{'undetermined' if m.estimate is None else _measure(m.estimate, m.unit)} into {name} "
        f"(95% interval: {interval_words(m)})"
        for name, m in _rates(result).items()
    ]
    return f"the migration rate was {listed(rates)}, and {share}" if rates else share


def _upper_limits(result: Inference) -> str:
    share = result.verdict.estimates.get("crossed", _UNKNOWN).interval[1]
    if share is None or share == 1:
        return "Nor do the data rule it out: they set no upper limit on the share that crossed."
    crossed = f"at most {rounded(share, SHARE)} of the genome crossed"
    rates = [
        f"without an upper limit into {name}"
        if (high := m.interval[1]) is None
        else f"at most {_measure(high, m.unit)} into {name}"
        for name, m in _rates(result).items()
    ]
    if not rates:
        return f"If genes flowed steadily, {crossed} (the upper end of the 95% interval)."
    return (
        f"If genes flowed steadily, the migration rate was {listed(rates)}, and {crossed} "
        "(the upper ends of the 95% intervals)."
    )


def _when(result: Inference) -> Iterator[str]:
    """What the data establish, and what the chosen model has if that is something else."""
    timing, t1 = result.verdict.timing, result.verdict.estimates.get("t1")
    shown = FLOW_TIMES.get(str(result.verdict.model), "")
    if timing is None and shown not in _SHOWN:
        yield "The data cannot tell when genes flowed."
    elif timing == "steady" or (timing and (t1 is None or t1.estimate is None)):
        yield f"{_TIMINGS[timing]}."
    elif timing and t1:
        yield f"{_TIMINGS[timing]}{',' if timing == 'early' else ' that ended'} {_dated(t1)}."
    if shown != timing and shown in _SHOWN:
        doubt = ", but the data cannot tell when they flowed" * (timing is None)
        yield f"In the history shown genes flowed {_SHOWN[shown]}{doubt}."


def _direction(result: Inference) -> str:
    """What the data establish, beside the directions in which the chosen model has gene flow."""
    direction, (one, two) = result.verdict.direction, result.species
    if direction == "both":
        return "Genes flowed in both directions."
    words = {"into1": f"from {two} into {one}", "into2": f"from {one} into {two}"}
    shown = {WAYS[side] for x in result.history for side, m in enumerate(x.migrants) if m > 0}
    if direction:
        other = "has some" if shown - {direction} else "has none"
        return (
            f"Genes flowed {words[direction]}. Flow the other way is not established; "
            f"the history shown {other}."
        )
    ways = words[shown.pop()] if len(shown) == 1 else "both ways"
    return f"In the history shown genes flowed {ways}, but the data cannot tell the direction."


def _split(result: Inference) -> Iterator[str]:
    estimates = result.verdict.estimates
    if result.verdict.on_ridge and "t_half" in estimates:
        yield (
            f"The species were half separated {_dated(estimates['t_half'])}. This is t_half, when "
            "pairs between them last coalesced at half the rate of pairs within them."
        )
        yield (
            "The time of the split itself, t0, is vague, because an older split with more gene "
            f"flow fits as well. The history shown has it {_dated(estimates['t0'])}."
        )
    elif "t0" in estimates:
        yield f"The species split {_dated(estimates['t0'])}."


def _allowance(result: Inference) -> Iterator[str]:
    """How misfit widened the test and the intervals, whose widths go as the factor's root."""
    evidence = result.evidence
    if evidence and evidence.misfit_p < _LOOSE_FIT and (factor := evidence.widened_by or 1) > 1:
        wider = (
            f"about {number(factor**0.5, 2)} times as wide" if factor > 1.11 else "a little wider"
        )
        yield (
            "No model fits the data exactly. To allow for that, the test asks for more evidence "
            f"than usual, and the intervals are {wider}."
        )


def _screened(result: Inference) -> Iterator[str]:
    """The share of the called sites that the screen left out, if it is large."""
    screened = result.genome.dropped_sites.get(SCREENED, 0)
    share = screened / max(result.genome.sites + screened, 1)
    if share > _MUCH_SCREENED:
        yield (
            f"The analysis leaves out {rounded(share, SHARE)} of the called sites, in windows that "
            "were screened out as faulty."
        )


def _still_known(result: Inference) -> Iterator[str]:
    """What needs no model: diversity, divergence, and their rough date for the split."""
    genome, rough = result.genome, result.genome.rough_split
    if rough is None:
        return
    fst = "" if genome.fst is None else f", and FST is {number(genome.fst, 3)}"
    yield (
        f"Diversity per site is {diversities(result)}. Their divergence is "
        f"{number(genome.divergence, 3)}{fst}."
    )
    if rough.estimate is not None:
        yield (
            f"The net divergence corresponds to {_measure(rough.estimate, rough.unit)}. As a date "
            "for the split, this ignores gene flow and assumes an ancestor as diverse as the "
            "species."
        )
    if (oldest := rough.interval[1]) is not None:
        yield f"Without gene flow, the split is younger than {_measure(oldest, rough.unit)}."
