"""Bias and false gene flow when loci recombine, against msprime's exact coalescent.

A data set has 10,000 loci of each kind of pair, each cut whole and in four pieces. Bias is that of
a fit to the expected counts of k over all the simulated genealogies, in standard errors of one
data set: so mutations add no noise to it.
"""

import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import msprime
import numpy as np
from numpy.typing import NDArray
from scipy import stats

import iimjax
from iimjax.models.built_in import PARAMETERS
from tests.likelihood.coalescent import MU, demography
from validation.common import conclude

SITES, LOCI, PAIRS = 500, 10_000, (11, 22, 12)
RATIOS = (0.25, 1.0, 3.0)
DATASETS, NULL_DATASETS = 4, 6  # for each history and ratio
HISTORIES = {  # at a locus of 500 sites
    "isolation": {"V": 6.0, "theta": 2.0, "theta_a": 3.0},
    "iim": {"T1": 2.0, "V": 6.0, "theta1": 4.0, "theta2": 1.5, "theta": 2.0, "theta_a": 3.0}
    | {"M": 0.5},
    "secondary-contact": {"T1": 1.5, "V": 6.0, "theta1": 3.0, "theta2": 1.5, "theta_a": 3.0}
    | {"theta1_early": 2.0, "theta2_early": 2.5, "M_into1": 0.6, "M_into2": 0.2},
}
EIGHTHS = np.linspace(0, 1, 9)

Floats = NDArray[np.float64]


def mutations_expected(name: str, ratio: float, count: int, seed: int) -> Floats:
    """[pair, locus, eighth of it]: the mean number of differences, given the genealogies."""
    history = demography(iimjax.model(name).history(HISTORIES[name]))
    expected = np.zeros((len(PAIRS), count, 8))
    for state, pair in enumerate(PAIRS):
        replicates = msprime.sim_ancestry(
            [msprime.SampleSet(1, f"p{i}", ploidy=1) for i in str(pair)],
            demography=history,
            sequence_length=1,
            discrete_genome=False,
            recombination_rate=ratio * MU,
            num_replicates=count,
            random_seed=3 * seed + state + 1,
            record_provenance=False,
        )
        for locus, each in enumerate(replicates):
            spans = np.minimum(each.edges_right[:, None], EIGHTHS[1:])
            spans -= np.maximum(each.edges_left[:, None], EIGHTHS[:-1])
            lengths = each.nodes_time[each.edges_parent] - each.nodes_time[each.edges_child]
            expected[state, locus] = MU * lengths @ np.maximum(spans, 0)
    return expected


def one_dataset(expected: Floats, index: int, sites: int) -> iimjax.Loci:
    """As `count` would write it, with loci of so many sites and their quarters."""
    means = expected[:, index * LOCI : (index + 1) * LOCI, : 8 * sites // SITES]
    pieces = np.random.default_rng(index).poisson(means.reshape(3 * LOCI, 4, -1).sum(axis=2))
    lengths = np.tile([sites, *[sites // 4] * 4], 3 * LOCI)
    starts = np.arange(3 * LOCI)[:, None] * sites + np.array([0, 0, 1, 2, 3]) * (sites // 4)
    return iimjax.Loci(
        np.repeat(PAIRS, 5 * LOCI),
        np.column_stack([pieces.sum(axis=1), pieces]).ravel(),
        length=np.tile([sites, *[sites / 4] * 4], 3 * LOCI),
        block_length=lengths,
        chrom="1",
        start=starts.ravel(),
    )


def expected_dataset(expected: Floats, sites: int) -> iimjax.Loci:
    """The same without noise: how many rows one data set is expected to have at each k."""
    rows = []
    for length, copies in ((sites, 1), (sites / 4, 4)):
        means = expected.reshape(3, -1, round(8 * length / SITES)).sum(axis=2)
        for pair, own in zip(PAIRS, means, strict=True):
            shares = [stats.poisson.pmf(k, own).mean() for k in range(60)]
            rows += [(pair, k, length, LOCI * copies * p) for k, p in enumerate(shares) if p > 1e-7]
    pair, k, length, count = np.array(rows).T
    return iimjax.Loci(pair, k, length=length, count=count)


def bias(name: str, expected: Floats, sites: int) -> tuple[float, bool]:
    """The worst bias in standard errors, and whether the fit says that its loci are too long."""
    average = 0.4 * sites / SITES  # the average row, against a locus of 500 sites
    truth = {
        key: value * (1 if PARAMETERS[key].kind == "migration" else average)
        for key, value in HISTORIES[name].items()
    }
    real = iimjax.fit(one_dataset(expected, 0, sites), name, recombination=True)
    smooth = expected_dataset(expected, sites)
    fits = [iimjax.fit(smooth, name, recombination=each) for each in (False, True)]
    without, allowed = (
        max(
            abs(fit.estimates[key] - x) / (real.standard_errors[key] or np.nan)
            for key, x in truth.items()
        )
        for fit in fits
    )
    warned = any("too long" in note for note in real.notes)
    print(
        f"  {sites} sites: worst bias {allowed:.1f} s.e., against {without:.1f} if ignored; "
        f"ratio {fits[1].estimates['recombination']:.2f}; warned: {warned}",
        flush=True,
    )
    return allowed, warned


def false_gains(expected: Floats) -> list[float]:
    """The p-values of `isolation` against `iim`, in data without gene flow."""
    models = ["isolation", "iim"]
    for recombination in (False, True):
        smooth = iimjax.compare(
            expected_dataset(expected, SITES), models, recombination=recombination
        )
        print(f"  iim's statistic without noise, {recombination=}: {smooth.tests[0].statistic:.1f}")
    tables = [one_dataset(expected, index, SITES) for index in range(NULL_DATASETS)]
    tests = [each.tests[0] for each in iimjax.fit_many(tables, models, recombination=True)]
    print(
        f"  in data sets, on {tests[0].df} df: {[round(x.statistic, 1) for x in tests]}", flush=True
    )
    return [each.p_chi2 for each in tests]


def main() -> None:
    iimjax.enable_cache()
    warnings.simplefilter("ignore", iimjax.DataWarning)
    cases = [(name, ratio) for name in HISTORIES for ratio in RATIOS]
    long, short, p_values = [], [], []
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:  # it simulates while we fit
        counts = [LOCI * (NULL_DATASETS if name == "isolation" else DATASETS) for name, _ in cases]
        simulated = pool.map(
            mutations_expected, *zip(*cases, strict=True), counts, range(len(cases))
        )
        for (name, ratio), expected in zip(cases, simulated, strict=True):
            print(f"{name} at a ratio of {ratio}")
            long.append(bias(name, expected, SITES))
            if long[-1][1] or not long[-1][0] < 1.5:
                short.append(bias(name, expected, SITES // 2)[0])
            if name == "isolation":
                p_values += false_gains(expected)
    rejected = sum(p < 0.05 for p in p_values)
    print(f"isolation was rejected at 5% in {rejected} of {len(p_values)} data sets")
    conclude(
        {
            "at 500 sites, every bias is under 1.5 s.e. or the fit warns": all(
                worst < 1.5 or warned for worst, warned in long
            ),
            "where it warns, 250 sites bring every bias under 1.5 s.e.": all(
                x < 1.5 for x in short
            ),
            "iim gains no more than by chance": stats.binom.sf(rejected - 1, len(p_values), 0.05)
            > 0.05,
        }
    )


if __name__ == "__main__":
    main()
