"""Loci laid on the islands, and the differences of every pair of sequences at each."""

from typing import NamedTuple

import numpy as np

from iimjax.genomes.stored.bits import count_between, packed
from iimjax.genomes.stored.genotypes import Genotypes
from iimjax.history import state_table
from iimjax.sequences.sites import BASES, MISSING, Array


class Layout(NamedTuple):
    """Loci of one length."""

    length: int
    island: Array
    first: Array  # its place
    start: Array  # its position on the contig


def lay(batch: Genotypes, length: int, *, remainders: bool = False) -> Layout:
    """From the start of each island. What is left at its end is too short to be a locus."""
    counts = (batch.span + remainders * (length - 1)) // length
    island = np.repeat(np.arange(len(counts)), counts)
    into = length * (np.arange(len(island)) - (np.cumsum(counts) - counts)[island])
    return Layout(length, island, batch.first[island] + into, batch.start[island] + into)


class Pairs:
    """Every pair of a batch's sequences."""

    def __init__(self, batch: Genotypes) -> None:
        self.one, self.other = np.triu_indices(len(batch.species), 1)
        self.state = state_table(2)[batch.species[self.one], batch.species[self.other]]
        self._variable = batch.variable
        self._compared = self._both(batch.called)
        self._differing = self._both(packed(batch.bases != MISSING))
        for base in BASES.values():
            self._differing &= ~self._both(packed(batch.bases == base))

    def _both(self, words: Array) -> Array:
        return words[self.one] & words[self.other]

    def compared(self, first: Array, end: Array) -> Array:
        """The sites at which both have a call, as [pair, span]."""
        return count_between(self._compared, first, end)

    def differences(self, first: Array, end: Array) -> Array:
        """k, as [pair, span]."""
        return count_between(self._differing, *np.searchsorted(self._variable, [first, end]))
