"""MSMC's multihetsep files as sites."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from iimjax.sequences.called_runs import draw_gaps
from iimjax.sequences.contigs import Contigs
from iimjax.sequences.intervals import covered, locate
from iimjax.sequences.ledger import Ledger, Reason
from iimjax.sequences.multihetsep_file import Chromosome, read_chromosomes
from iimjax.sequences.options import CountOptions
from iimjax.sequences.samples import Samples, some
from iimjax.sequences.sites import BASES, MISSING, UNPHASED, Array, Sites
from iimjax.sequences.whole_contigs import Calls, contig_sites
from iimjax.support.errors import InputError

_SAMPLE = re.compile(r"(ind|hap)([1-9][0-9]{0,8})")
_CODES = np.zeros(128, np.uint8)
_CODES[list(b"ACGTacgt01")] = [*BASES.values(), *BASES.values(), BASES["A"], BASES["C"]]
_MANY_UNKNOWN = 0.02  # of the alleles; differences are too few by about twice their share
_MANY_CONTIGS, _FEW_VARIANTS = 20, 20  # on each; diversity is too high by about the inverse


def multihetsep_sites(
    paths: Sequence[Path], samples: Samples, options: CountOptions, ledger: Ledger
) -> Iterator[Sites]:
    """The blocks of each chromosome, up to its last variant."""
    if options["diploid_rows"] or options["assume_callable"]:
        flag = "--diploid-rows" if options["diploid_rows"] else "--assume-callable"
        raise InputError(
            f"leave out {flag}: a multihetsep file has its own haplotypes and its own called sites"
        )
    contigs, seed = Contigs(samples, options, ledger, "the input"), options["seed"]
    variants: dict[str, int] = {}
    columns, unknown, alleles, has_gaps = None, 0, 0, False
    for chromosome in read_chromosomes(paths, options["encoding"]):
        columns = _columns(chromosome, samples, ledger) if columns is None else columns
        contig = _Contig(chromosome, columns, samples, seed)
        yield from contig_sites(contig, chromosome.name, contigs, options, ledger)
        variants[chromosome.name] = len(contig.positions)
        unknown += int((contig.bases[columns >= 0] == MISSING).sum())
        alleles += int((columns >= 0).sum()) * len(contig.positions)
        has_gaps |= bool(contig.gaps[0][:, 0].any())
    contigs.check_names(variants)
    contigs.report(variants)
    if has_gaps:
        ledger.notes.append(
            "A multihetsep file says how many sites were called between variants, but not which. "
            f"The uncalled ones were put in gaps at random, by the seed {seed}."
        )
    if unknown > _MANY_UNKNOWN * alleles and not ledger.corrects_no_calls:
        ledger.warnings.append(
            f"{unknown / alleles:.0%} of the alleles at the variants are unknown, while the sites "
            "between them count for everyone, so differences per site are too low; leave out the "
            "samples that lack many, or use infer, which allows for it"
        )
    if len(variants) >= _MANY_CONTIGS and sum(variants.values()) < _FEW_VARIANTS * len(variants):
        ledger.warn_of_distortion(
            f"the {len(variants):,} contigs have only {sum(variants.values()):,} variants. A "
            "multihetsep file lacks the sites after a contig's last one, so differences per site "
            "are too high; give the VCF that it was made from, and its mask to --callable"
        )


def _columns(chromosome: Chromosome, samples: Samples, ledger: Ledger) -> Array:
    """The haplotypes of each chosen sample, from 0, as (samples, 2). A haploid's second is -1."""
    total, columns = chromosome.haplotypes, []
    owners: dict[int, str] = {}
    for sample in samples.groups:
        found = _SAMPLE.fullmatch(sample)
        ploidy, number = (2 if found[1] == "ind" else 1, int(found[2])) if found else (0, 0)
        if not 0 < ploidy * number <= total:
            raise InputError(
                f"{samples.source}: {sample!r} is not in {chromosome.path}. A multihetsep file has "
                f"no names, so its {total} haplotypes go by their order: ind1 is the diploid that "
                f"has the first two, and so on to ind{total // 2}; or take them singly, as hap1 to "
                f"hap{total}"
            )
        own = range(ploidy * (number - 1), ploidy * number)
        for haplotype in own:
            if owners.setdefault(haplotype, sample) != sample:
                raise InputError(
                    f"{samples.source}: {owners[haplotype]!r} and {sample!r} both have haplotype "
                    f"{haplotype + 1}; list only one of them"
                )
        columns.append([*own, -1][:2])
    names = (f"hap{i + 1}" for i in range(total) if i not in owners)
    if unused := list(names):
        ledger.notes.append(f"In no chosen population, and so left out: {some(unused)}.")
    return np.array(columns)


class _Contig:
    """The chosen samples on one chromosome."""

    def __init__(self, chromosome: Chromosome, columns: Array, samples: Samples, seed: int) -> None:
        position, called = np.array(chromosome.position), np.array(chromosome.called)
        rng = np.random.default_rng([seed, position[-1], len(position)])
        self.length, self.positions = int(position[-1]), position - 1
        self.gaps = [draw_gaps(position, called, rng)]
        self.owner, self.group = np.arange(len(columns)), np.array(list(samples.groups.values()))
        self.bases, self._phase = _genotypes(chromosome, columns)
        self._invariant = np.where(columns >= 0, BASES["A"], MISSING).astype(np.uint8)

    def calls(self, at: Array) -> Calls:
        """The bases at some positions. Those in gaps cannot be used."""
        line = locate(self.positions, self.positions + 1, at)
        bases = np.where(line >= 0, self.bases[..., line], self._invariant[..., None])
        phase = self._phase[:, line] * (line >= 0)
        start, end = self.gaps[0].T
        return Calls(bases, phase, Reason.NOT_CALLABLE, covered(start, end, at))


def _genotypes(chromosome: Chromosome, columns: Array) -> tuple[Array, Array]:
    """The bases as (samples, 2, lines), and the phase as (samples, lines). A sample is unphased
    where a line's orders swap its alleles, and has no call where they give it different ones."""
    orders = np.array([each.count(",") + 1 for each in chromosome.alleles])
    letters = np.frombuffer("".join(chromosome.alleles).replace(",", "").encode(), np.uint8)
    bases = _CODES[letters].reshape(-1, chromosome.haplotypes).T[columns]
    bases[columns < 0] = MISSING
    first = np.cumsum(orders) - orders
    model = bases[..., np.repeat(first, orders)]
    is_same, is_swapped = ((bases == each).all(1) for each in (model, model[:, ::-1]))
    is_phased = np.logical_and.reduceat(is_same, first, -1)
    is_known = np.logical_and.reduceat(is_same | is_swapped, first, -1)
    phase = np.where(is_phased | ~is_known, 0, UNPHASED).astype(np.int8)
    return bases[..., first] * is_known[:, None], phase
