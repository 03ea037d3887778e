"""From counted windows to their factors and tests."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from iimjax.analyses.scan.sharing import each_job, each_task
from iimjax.report.wording import counted
from iimjax.running.runner import Runner
from iimjax.scanning import estimates, rates
from iimjax.scanning.background import Background, Null, find_background, find_null
from iimjax.scanning.factors import AMOUNT, FLOW, choose_axes, coordinates, draw
from iimjax.scanning.features import FEWEST_TELLING, FEWEST_VARIABLE, features, usable_sites
from iimjax.scanning.measuring import GRID, Curves, Parts, measure
from iimjax.scanning.patterns import Sums
from iimjax.scanning.rulers import Ruler, Simulated, flow_ruler, size_ruler
from iimjax.scanning.simulating import REPLICATES, Genome, simulate_windows
from iimjax.scanning.windows import Windows
from iimjax.sequences.sites import Array

_PARTS_AT_ONCE = 2048
# The share of a score's variance that the parts of a window have in common: the rulers' own error,
# and for sizes the window's mutation rate too. These are rough, and `validation.scan` checks them.
_SHARED_FLOW, _SHARED_SIZE = 0.03, 0.5
# A window's score is nearly normal if it averages over many genealogies: in simulations, from this
# product of its variable sites and the ratio of recombination to mutation.
_MANY_GENEALOGIES = 350
_SKEWED_TAILS = 12  # degrees of freedom, at most, for a score that is not


class Fitted(NamedTuple):
    """The last three are None without gene flow."""

    columns: estimates.Columns  # of the windows that were fitted
    hints: dict[str, rates.Hint]
    background: Background | None
    null: Null | None
    flow: float | None  # of the background, as a factor on the history's


def fit_windows(
    genome: Genome,
    windows: Windows,
    used: Array,
    mapped: Array | None,
    simulations: int,
    seed: int,
    runner: Runner,
) -> Fitted:
    """`used` is [window, part], and `mapped` is each window's recombination per site."""
    rng, has_flow = np.random.default_rng([seed, 0]), genome.history.migration.any()
    sums, sites = Sums(*(each[used] for each in windows.sums)), usable_sites(windows)[used]
    window = np.unique(np.nonzero(used)[0], return_inverse=True)[1]
    parts = Parts(window, sums.variable.astype(float), features(sums, genome.plan))
    simulated, density = _simulate(genome, parts.variable, simulations, seed, runner)

    seen = rates.compare_density(simulated, density, parts.features, np.log(sums.between / sites))
    extent, ancestor = windows.extent, genome.history.root_size
    outgroup = extent.outgroup_differences[used], extent.outgroup_sites[used]
    found = {
        "mean": rates.mean_rate(seen, rng),
        "outgroup": rates.outgroup_rate(simulated, seen, *outgroup, ancestor, rng),
    }
    if mapped is not None:
        ratios = mapped[used.any(1)][window] / np.exp(seen.surplus)
        found["map"] = rates.mapped_rate(simulated, parts.features, ratios, rng)
    hints = {name: each for name, each in found.items() if each}

    def measured(
        what: str, make: Callable[[Simulated], Ruler], shared: float, *, at_mean_rate: Array | bool
    ) -> Curves:
        """Each window by a ruler that has the hints that it has. If it has no outgroup,
        `at_mean_rate` says whether the genome's mean mutation rate is to serve."""
        knows = {
            name: np.bincount(window, np.isnan(each.observed)) == 0 for name, each in hints.items()
        }
        knows["mean"] &= at_mean_rate & ~knows.get("outgroup", np.False_)
        kinds, kind = np.unique(np.column_stack(list(knows.values())), axis=0, return_inverse=True)
        widths = len(GRID), len(GRID), 2
        curves = Curves(*(np.empty((len(kind), width), np.float32) for width in widths))
        for number, has in enumerate(kinds):
            own = [each for each, is_known in zip(hints.values(), has, strict=True) if is_known]
            wider = np.column_stack([simulated.features, *(each.simulated for each in own)])
            job = partial(
                measure,
                make(simulated._replace(features=wider)),
                simulated.axes,
                recombination=genome.plan.recombination,
                shared=shared,
            )
            wider = np.column_stack([parts.features, *(each.observed for each in own)])
            members = _members(parts._replace(features=wider), kind.ravel()[window] == number)
            title = f"Fitting {what} in {counted(int((kind == number).sum()), 'window')}"
            done = each_job(runner, title, job, members, Curves)
            for member, fields in zip(members, done, strict=True):
                for whole, piece in zip(curves, fields, strict=True):
                    whole[np.unique(member.window)] = piece
        return curves

    axes, is_usual = simulated.axes, rates.has_usual_rate(seen, window, at_excess=False)
    sizes = measured("sizes", size_ruler, _SHARED_SIZE, at_mean_rate=is_usual)
    columns = estimates.sizes(sizes, axes.size)
    if not has_flow:
        return Fitted(columns, hints, None, None, None)
    for_less, for_more = (partial(flow_ruler, for_excess=each) for each in (False, True))
    less = measured("barriers", for_less, _SHARED_FLOW, at_mean_rate=False)
    genealogies = float(np.median(np.bincount(window, parts.variable))) * genome.plan.recombination
    is_normal = genealogies >= _MANY_GENEALOGIES and min(genome.plan.gauge.sample) >= FEWEST_TELLING
    if not is_normal:
        less = less._replace(tails=np.minimum(less.tails, _SKEWED_TAILS))
    background = find_background(less, axes.flow, is_normal)
    null = find_null(less, background, axes.flow)
    # A low mutation rate passes for an excess at the mean rate, and a very high one without it.
    # So a window whose rate is unusual, whatever its gene flow, must show its excess both ways.
    may_be_usual = is_usual | rates.has_usual_rate(seen, window, at_excess=True)
    more = [
        measured("an excess", for_more, _SHARED_FLOW, at_mean_rate=may_be_usual),
        measured("an excess at the mean rate", for_more, _SHARED_FLOW, at_mean_rate=True),
    ]
    tests = [(each, find_null(each, background, axes.flow)) for each in more]
    columns |= estimates.flows(less, null, tests, axes.flow)
    return Fitted(columns, hints, background, null, float(axes.flow.factor(null.level)))


def _simulate(
    genome: Genome, variable: Array, count: int, seed: int, runner: Runner
) -> tuple[Simulated, Array]:
    """And the logarithm of each one's differences between the species per site."""
    axes = choose_axes(genome.history, genome.plan, variable)
    count = -(-count // REPLICATES)
    factors = draw(axes, variable, count, np.random.default_rng([seed, 1]))
    if not genome.history.migration.any():
        factors[:, FLOW] = 1

    def task(number: int) -> Array:
        return simulate_windows(genome, factors[number], [seed, 2, number])

    rows = np.vstack(list(each_task(runner, "Simulating windows", task, count, np.ndarray, 4)))
    kept = rows[:, 1] >= FEWEST_VARIABLE
    (sites, *columns), factors = rows[kept].T, np.repeat(factors, REPLICATES, 0)[kept]
    sums = Sums(*columns)
    factors[:, AMOUNT] = sums.variable
    made = Simulated(axes, coordinates(axes, factors), features(sums, genome.plan))
    return made, np.log(sums.between / sites)


def _members(parts: Parts, wanted: Array) -> list[Parts]:
    """The wanted parts in pieces, none of which splits a window."""
    parts = Parts(*(each[wanted] for each in parts))
    cuts = np.unique(np.searchsorted(parts.window, parts.window[::_PARTS_AT_ONCE]))[1:]
    return [Parts(*each) for each in zip(*(np.split(x, cuts) for x in parts), strict=True)]
