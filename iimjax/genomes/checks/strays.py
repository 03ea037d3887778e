"""Individuals that do not belong with their species. One of them would pass for gene flow."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from iimjax.genomes import policy
from iimjax.sequences.sites import BASES, Array, Sites

_MOST_COLUMNS = 4000  # of a batch


class Strays:
    """An individual's *lean* at a site is how much nearer it is to the other species than to the
    rest of its own, less the mean of that over its species. In one population that averages 0. For
    a member of the other species it is about the squared distance between their base frequencies.
    """

    def __init__(self) -> None:
        # By species and `Sites.owner`: the loci; their leans, and the squares; their distances.
        self._totals: dict[tuple[int, int], Array] = defaultdict(lambda: np.zeros(4))

    def add(self, sites: Sites) -> None:
        """Take the next batch."""
        columns = np.flatnonzero(np.bitwise_count(sites.seen) > 1)
        columns = columns[:: len(columns) // _MOST_COLUMNS + 1]
        calls, group = sites.by_individual(columns), sites.group[~sites.is_further]
        locus = sites.locus[columns]
        copies = np.stack([(calls == base).sum(1) for base in BASES.values()])
        for species in (0, 1):
            own, other = copies[:, group == species], copies[:, group == 1 - species]
            leans, distances = _leans(own, other.sum(1, keepdims=True))
            owners = np.flatnonzero(group == species).tolist()
            for owner, lean, distance in zip(owners, leans, distances, strict=True):
                by_locus = np.bincount(locus, lean)
                loci = np.count_nonzero(np.bincount(locus, distance))
                self._totals[species, owner] += (
                    loci,
                    lean.sum(),
                    by_locus @ by_locus,
                    distance.sum(),
                )

    def found(self) -> Iterator[tuple[int, int]]:
        """Each one's species, and its number as `Sites.owner` has it."""
        for who, (loci, lean, squares, distance) in self._totals.items():
            if loci >= policy.STRAY_LOCI and lean > policy.STRAY_LEAN * distance:
                variance = (squares - lean**2 / loci) * loci / (loci - 1)
                if lean**2 > policy.STRAY_ERRORS**2 * variance:
                    yield who


def _leans(own: Array, other: Array) -> tuple[Array, Array]:
    """From copies as [base, individual, site]: leans and squared distances as [individual, site].
    Both are 0 where the individual, the rest of its species or the other species has no call."""
    whole = own.sum(1, keepdims=True)
    known = own.any(0) & (whole - own).any(0) & other.any(0)
    mine, rest, ours, theirs = (
        x / np.maximum(x.sum(0), 1) for x in (own, whole - own, whole, other)
    )
    nearer = (mine * (theirs - rest)).sum(0) * known
    usual = nearer.sum(0) / np.maximum(known.sum(0), 1)
    return (nearer - usual) * known, ((ours - theirs) ** 2).sum(0) * known
