"""The table of windows, and the regions that they form."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from iimjax.analyses.scan.fitting import Fitted
from iimjax.genomes.stored.genotypes import Genotypes
from iimjax.scanning.estimates import Columns
from iimjax.scanning.features import usable_sites
from iimjax.scanning.patterns import Gauge, Sums
from iimjax.scanning.windows import Windows
from iimjax.sequences.sites import Array
from iimjax.verdicts import Genome, Region

_FITTED = (
    "size_factor", "size_low", "size_high", "flow_factor", "flow_low", "flow_high", "statistic",
    "p", "q", "p_excess", "q_excess",
)  # fmt: skip
_TESTS = {"barrier": "q", "excess": "q_excess"}
_SHORTEST, _LONGEST = 16, 10_000  # sites of a locus
_LEAST_COVERED = 0.7  # the share of the islands' sites that whole loci should cover


def locus_length(genome: Genome, some: Sequence[Genotypes]) -> int:
    """The unit of the column `loci`: a length that holds about 2 differences within species and 6
    between them, but at most 12, and that fits into the islands of some batches."""
    between = max(genome.divergence, 1 / _LONGEST**2)
    within = float(np.mean([*(x for x in genome.diversities if x is not None), between / 100]))
    ideal = np.sqrt(2 / max(within, between / 100) * 6 / between)
    longest = max(_SHORTEST, int(min(ideal, 12 / between, _LONGEST)))
    spans, counts = np.unique(np.concatenate([batch.span for batch in some]), return_counts=True)
    for length in range(longest // 4 * 4, _SHORTEST, -4):
        if (spans // length * length) @ counts >= _LEAST_COVERED * (spans @ counts):
            return length
    return _SHORTEST


def columns(
    windows: Windows,
    gauge: Gauge,
    locus: int,
    has_data: Array,
    is_left_out: Array,
    fitted: Fitted | None,
    fdr: float,
) -> Columns:
    """Every window has a row. A number that does not exist is NaN."""
    sites = windows.extent.sites.sum(1, float).astype(np.int64)
    sums = Sums(*(each.sum(1, float) for each in windows.sums))
    made = {
        "chrom": np.array(windows.contigs, object)[windows.contig],
        "start": windows.start,
        "end": windows.end,
        "sites": sites,
        "variable_sites": sums.variable.astype(np.int64),
        "loci": -(-sites // locus),
    }
    for name in _FITTED:
        made[name] = np.full(len(sites), np.nan)
        if fitted and name in fitted.columns:
            made[name][has_data] = fitted.columns[name]

    usable = usable_sites(windows).sum(1, float)
    usable[usable < 1] = np.nan
    within = sums.within1, sums.within2
    one, two = (
        x / usable if n > 1 else np.nan * x for x, n in zip(within, gauge.sample, strict=True)
    )
    dxy = sums.between / usable
    fst = 1 - (one + two) / 2 / np.where(dxy > 0, dxy, np.nan)  # Hudson's
    kinds = [is_left_out, ~has_data, *(made[q] < fdr for q in _TESTS.values()), np.isnan(made["p"])]
    names = np.array(["left out", "thin", *_TESTS, "untested", "ordinary"], object)
    status = names[np.select(kinds, range(len(kinds)), len(kinds))]
    return made | {"fst": fst, "dxy": dxy, "pi1": one, "pi2": two, "status": status}


def regions(table: Columns) -> tuple[Region, ...]:
    """Windows of one kind that overlap or touch are merged."""
    found = []
    chrom, start, end = table["chrom"], table["start"], table["end"]
    for kind, q in _TESTS.items():
        rows = np.flatnonzero(table["status"] == kind)
        apart = (chrom[rows[1:]] != chrom[rows[:-1]]) | (start[rows[1:]] > end[rows[:-1]])
        for run in np.split(rows, np.flatnonzero(apart) + 1) if len(rows) else ():
            place = chrom[run[0]], int(start[run[0]]), int(end[run[-1]])
            flow, lowest = float(table["flow_factor"][run].mean()), float(table[q][run].min())
            found.append((run[0], Region(*place, kind, len(run), flow, lowest)))  # type: ignore[arg-type]
    return tuple(region for _, region in sorted(found, key=lambda each: each[0]))


def as_lists(table: Columns) -> dict[str, list[Any]]:
    """With five digits, and None for a number that does not exist or an open end."""

    def rounded(values: Array) -> list[float | None]:
        exact = zip(values.tolist(), np.isfinite(values).tolist(), strict=True)
        return [float(f"{value:.5g}") if exists else None for value, exists in exact]

    return {name: rounded(x) if x.dtype.kind == "f" else x.tolist() for name, x in table.items()}
