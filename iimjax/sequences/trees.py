"""Tree sequences as sites: phased, and known at every site where a sample is in the tree."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from iimjax.sequences.contigs import Contigs
from iimjax.sequences.inputs import stem
from iimjax.sequences.intervals import covered, locate
from iimjax.sequences.ledger import Ledger, Reason
from iimjax.sequences.options import CountOptions
from iimjax.sequences.samples import Samples, some
from iimjax.sequences.sites import BASES, MISSING, Array, Sites
from iimjax.sequences.trees_file import individuals, load_trees
from iimjax.sequences.whole_contigs import Calls, contig_sites
from iimjax.support.errors import InputError
from iimjax.support.extras import require

_CROWDED = 0.2  # mutated sites for each base, above which continuous positions cannot be rounded
_BITS = np.array([*BASES.values(), MISSING], np.uint8)  # the last is for tskit's missing -1


def tree_sites(
    paths: Sequence[Path], samples: Samples, options: CountOptions, ledger: Ledger
) -> Iterator[Sites]:
    """The blocks of each file, which is one contig."""
    if options["diploid_rows"]:
        raise InputError("--diploid-rows is for alignments; a tree sequence states its own ploidy")
    contigs = Contigs(samples, options, ledger)
    for path, name in zip(paths, _contig_names(paths, contigs, options), strict=True):
        if not (len(contigs.regions(name)) and len(contigs.callable(name))):
            ledger.warnings.append(f"{path}: left out, since a BED file has no region on {name!r}")
            continue
        genome = _Genome(path, samples, ledger)
        yield from contig_sites(genome, name, contigs, options, ledger)
        if genome.is_inferred and options["callable"] is None and not options["assume_callable"]:
            ledger.warnings.append(
                f"{path}: the trees were inferred from variants, but every other site was counted "
                "as invariant; give --callable with the regions that were sequenced"
            )
        if genome.crowded:
            ledger.warnings.append(
                f"{path}: sites with more than four alleles were taken as missing: "
                f"{genome.crowded:,}"
            )


def _contig_names(paths: Sequence[Path], contigs: Contigs, options: CountOptions) -> list[str]:
    """The files' names. A single one is contig 1, as in tskit's VCF, unless a BED file names it."""
    given = (
        (options["regions"], contigs.regions),
        (options["callable"], contigs.callable),
        (options["exclude"], contigs.excluded),
    )
    beds = [(bed, on) for bed, on in given if bed is not None]
    stems = Counter(map(stem, paths))
    names = [stem(path) if stems[stem(path)] == 1 else str(path) for path in paths]
    if len(paths) == 1 and not any(len(on(names[0])) for _, on in beds):
        names = ["1"]
    for bed, on in beds:
        if not any(len(on(name)) for name in names):
            raise InputError(
                f"{bed}: it has no region on {some(names)}; a tree sequence's contig has the name "
                f"of its file ({stem(paths[0])!r}), and that of a single file may also be '1'"
            )
    return names


class _Genome:
    """The chosen samples of one file. `nodes` is (individuals, 2), with -1 after a haploid."""

    def __init__(self, path: Path, samples: Samples, ledger: Ledger) -> None:
        trees = load_trees(path)
        if not trees.num_mutations:
            raise InputError(
                f"{path}: the tree sequence has no mutations; add them with msprime.sim_mutations"
            )
        self.length = math.ceil(trees.sequence_length)
        self.positions = _positions(path, trees, self.length, ledger)
        self.owner, self._nodes = _choose(path, trees, samples, ledger)
        self.group = np.array(list(samples.groups.values()))[self.owner]
        self._real = self._nodes >= 0
        nodes = self._nodes[self._real]
        tskit = require("tskit", "trees", "Reading tree sequences")
        self._variant = tskit.Variant(trees, samples=nodes)
        self._gaps = _gaps(trees, nodes, self.length)
        self.gaps = list(self._gaps.values())
        self.crowded = 0
        self.is_inferred = any('"tsinfer"' in one.record for one in trees.provenances())
        _check_roots(path, trees, ledger)
        _check_times(path, trees.nodes_time[nodes], ledger)
        if self.gaps:
            ledger.notes.append(f"{path}: a sample is missing wherever it is not in the tree.")

    def calls(self, at: Array) -> Calls:
        """The phased bases at some positions. Indels cannot be used."""
        calls = np.full((self._real.sum(), len(at)), BASES["A"], np.uint8)
        for row, gaps in self._gaps.items():
            calls[row, covered(gaps[:, 0], gaps[:, 1], at)] = MISSING
        indel = np.zeros(len(at), bool)
        site = locate(self.positions, self.positions + 1, at)
        for column in np.flatnonzero(site >= 0):
            self._variant.decode(int(site[column]))
            alleles, genotypes = self._variant.alleles, self._variant.genotypes
            if (codes := _base_codes(alleles)) is not None:
                calls[:, column] = codes[genotypes]
                continue
            # Any other states, such as 0 and 1 or SLiM's numbers, are only told apart.
            called = np.unique(genotypes[genotypes >= 0])
            indel[column] = _is_indel([alleles[index] for index in (0, *called)])
            if len(called) > len(BASES):
                self.crowded += 1
                calls[:, column] = MISSING
            else:
                calls[:, column] = _BITS[
                    np.where(genotypes < 0, -1, called.searchsorted(genotypes))
                ]
        bases = np.zeros((*self._nodes.shape, len(at)), np.uint8)
        bases[self._real] = calls
        return Calls(bases, np.zeros(bases[:, 0].shape, np.int8), Reason.INDEL, indel)


@lru_cache(maxsize=1024)
def _base_codes(alleles: tuple[str | None, ...]) -> Array | None:
    """The base of each allele, if all are single letters of DNA. The index -1 is missing."""
    letters = [(allele or "").upper() for allele in alleles if allele is not None]
    if not all(letter in BASES or letter == "N" for letter in letters):
        return None
    return np.array([*(BASES.get(letter, MISSING) for letter in letters), MISSING], np.uint8)


def _is_indel(alleles: list[str]) -> bool:
    spelled = all(re.fullmatch("[ACGTN*-]*", allele) for allele in alleles)
    return spelled and len({len(allele.strip("*-")) for allele in alleles}) > 1


def _choose(path: Path, trees: Any, samples: Samples, ledger: Ledger) -> tuple[Array, Array]:
    """Each row's individual and nodes. A polyploid is several pairs of its nodes."""
    found = individuals(trees, samples.listed)
    if absent := [sample for sample in samples.groups if sample not in found]:
        raise InputError(
            f"{path}: {samples.source} lists {some(absent)}, which the tree sequence lacks; it has "
            f"{some(found) or 'no samples'}. To use its own populations, give it to --populations"
        )
    if unlisted := [name for name in found if name not in samples.listed]:
        note = f"Not in {samples.source}, and so left out: {some(unlisted)}."
        if note not in ledger.notes:
            ledger.notes.append(note)
    owners, pairs = [], []
    for owner, sample in enumerate(samples.groups):
        nodes = found[sample]
        for first in range(0, len(nodes), 2):
            owners.append(owner)
            pairs.append([*nodes, -1][first : first + 2])
    return np.array(owners), np.array(pairs, np.int32)


def _positions(path: Path, trees: Any, length: int, ledger: Ledger) -> Array:
    """A base for each site. In a continuous genome, sites that share one move to the next free."""
    bases = np.floor(trees.sites_position).astype(np.int64)
    if (np.diff(bases) > 0).all():
        return bases
    if len(bases) > _CROWDED * length:
        raise InputError(
            f"{path}: {len(bases):,} sites lie at continuous positions in a length of {length:,}, "
            "so they cannot each have a base; simulate with a length in bases and a discrete genome"
        )
    order = np.arange(len(bases))
    spread = np.minimum(np.maximum.accumulate(bases - order), length - len(bases)) + order
    ledger.notes.append(
        f"{path}: sites that shared a base, and were moved to a free one beside it: "
        f"{(spread != bases).sum():,}."
    )
    return spread


def _gaps(trees: Any, nodes: Array, length: int) -> dict[int, Array]:
    """By index in `nodes`, the intervals where a node has no edge, which tskit calls missing."""
    ends = np.concatenate([trees.edges_child, trees.edges_parent])
    edges = np.flatnonzero(np.isin(ends, nodes))
    left, right = (
        np.ceil(side[edges % max(trees.num_edges, 1)]).astype(np.int64)
        for side in (trees.edges_left, trees.edges_right)
    )
    order = np.lexsort((left, ends[edges]))
    owners, left, right = ends[edges][order], left[order], right[order]
    gaps = {}
    for row, node in enumerate(nodes):
        own = slice(*owners.searchsorted([node, node + 1]))
        reach = np.append(0, np.maximum.accumulate(right[own]))
        between = np.column_stack([reach, np.append(left[own], length)])
        if (is_gap := between[:, 0] < between[:, 1]).any():
            gaps[row] = between[is_gap]
    return gaps


def _check_roots(path: Path, trees: Any, ledger: Ledger) -> None:
    """Lineages that never met lack the mutations of their older past."""
    span = sum(
        tree.span
        for tree in trees.trees()
        if tree.has_multiple_roots and sum(map(tree.is_internal, tree.roots)) > 1
    )
    if span:
        ledger.warnings.append(
            f"{path}: the trees have several roots over {span / trees.sequence_length:.1%} of the "
            "sequence, so older differences are absent; recapitate before adding mutations"
        )


def _check_times(path: Path, times: Array, ledger: Ledger) -> None:
    if times.min() < times.max():
        ledger.warnings.append(
            f"{path}: the samples are from times {times.min():g} to {times.max():g}, but a fit "
            "takes all as sampled today; list only those of one time in --populations"
        )
