"""Random, untidy VCFs against a slow count that goes one site at a time."""

import random
import warnings
from collections import Counter
from unittest.mock import patch

import pytest
from counting_files import count, record, rows, vcf, write

from iimjax.sequences import blocks, sites, vcf_chunks

POPULATIONS = {"a": "A", "b": "B", "o": "O"}
LENGTHS = {"1": 230, "2": 97}


def random_site(rng, chrom, position, truth):
    """Lines for one position, and the number of sites they cover. `truth` gets the bases."""
    reference, *others = rng.sample("ACGT", 4)
    bases = [rng.choice([reference, reference, *others]) for _ in range(3)]
    style = rng.choice(["joint", "split", "same", "missing", "failed", "deletion", "run"])
    span = min(rng.randint(2, 25), LENGTHS[chrom] - position) if style in ("run", "deletion") else 1

    def line(alleles, calls, **more):
        return record(position + 1, alleles, " ".join(map(str, calls)), chrom, **more)

    calls = [[reference, *others].index(base) for base in bases]
    joint = f"{reference}>{','.join(others)}"
    if style == "split":
        lines = [line(f"{reference}>{x}", [int(base == x) for base in bases]) for x in others]
    elif style == "same":
        bases, lines = [reference] * 3, [line(reference, [0, 0, 0])]
    elif style == "run":
        end = f"END={position + span}"
        bases, lines = [reference] * 3, [line(f"{reference}><NON_REF>", [0, 0, 0], info=end)]
    elif style == "failed":
        bases, lines = [None] * 3, [line(joint, calls, filter="low")]
    elif style == "deletion":
        bases, lines = [None] * 3, [line(f"{'A' * span}>{'A' if span > 1 else 'AA'}", [0, 1, 0])]
    else:
        if style == "missing":
            who = rng.randrange(3)
            bases[who], calls[who] = None, "."
        lines = [line(joint, calls)]
    truth.update({(chrom, position + offset): bases for offset in range(span)})
    return lines, span


def random_bed(rng, name, pieces):
    """Random intervals, some of which touch."""
    intervals = []
    for chrom, length in LENGTHS.items():
        edges = sorted(rng.sample(range(length + 20), pieces + 1))
        chosen = [0, *(i for i in range(1, pieces) if rng.random() < 0.6)]
        intervals += [(chrom, edges[i], edges[i + 1]) for i in chosen]
    write(name, "".join(f"{chrom}\t{start}\t{end}\n" for chrom, start, end in intervals))
    return intervals


def inside(intervals, chrom, position):
    return any(name == chrom and start <= position < end for name, start, end in intervals)


@pytest.mark.parametrize("seed", range(60))
def test_counts_equal_the_reference_whatever_the_size_of_a_chunk(seed):
    rng = random.Random(seed)
    fills = seed % 3 > 0
    truth, lines = {}, []
    for chrom, length in LENGTHS.items():
        position = 0
        while position < length:
            new, span = random_site(rng, chrom, position, truth)
            lines += new
            position += span + (rng.randrange(9) if fills else rng.random() < 0.1)
    options = {"block_length": rng.randint(5, 60), "gap": rng.choice([0, 0, 7])}
    options["min_sites"] = rng.randint(1, 3)
    regions = callable_ = [(chrom, 0, length) for chrom, length in LENGTHS.items()]
    excluded = []
    if seed % 3 == 1:
        options["assume_callable"] = True
    elif fills:
        callable_, options["callable"] = random_bed(rng, "callable.bed", 12), "callable.bed"
    if seed % 4 == 0:
        regions, options["regions"] = random_bed(rng, "regions.bed", 5), "regions.bed"
    if seed % 5 == 0:
        excluded, options["exclude"] = random_bed(rng, "exclude.bed", 20), "exclude.bed"

    longest = options["block_length"]
    shorter = sorted(rng.sample(range(1, longest), 2), reverse=True) if seed % 7 < 3 else []
    options["block_length"] = [*shorter, longest] if shorter else longest

    def row(chrom, block):
        columns = [
            truth.get((chrom, at), ["A" if fills else None] * 3)
            for at in block
            if inside(callable_, chrom, at) and not inside(excluded, chrom, at)
        ]
        columns = [column for column in columns if all(column)]
        k = sum(a != b for a, b, _ in columns)
        outgroup = sum((a != o) + (b != o) for a, b, o in columns) / 2
        return chrom, block[0], k, len(columns), outgroup

    expected, lengths, dropped, examined, laid = [], [], Counter(), 0, 0
    for chrom, first, last in regions:
        last = min(last, LENGTHS[chrom])
        for start in range(first, last, longest + options["gap"]):
            block = range(start, min(start + longest, last))
            examined, laid = examined + len(block), laid + 1
            if row(chrom, block)[3] < options["min_sites"]:
                continue
            for length in (longest, *shorter):
                for piece in (block[at : at + length] for at in range(0, len(block), length)):
                    if row(chrom, piece)[3] * longest >= options["min_sites"] * len(piece):
                        expected.append(row(chrom, piece))
                        lengths.append(length)
                    else:
                        dropped[length] += 1

    path = vcf(lines, "abo", LENGTHS.items())
    for cells in (sites.BATCH_CELLS, 8 * rng.randint(1, 9)):
        with (
            patch.multiple(vcf_chunks, BATCH_CELLS=cells, _LEAST_RECORDS=1),
            patch.object(blocks, "BATCH_CELLS", cells),
            patch.object(sites, "BATCH_CELLS", cells),
            warnings.catch_warnings(action="ignore"),
        ):
            counts = count(path, POPULATIONS, outgroup="O", **options)
        assert rows(counts, "chrom", "start", "k", "length", "outgroup") == expected
        summary = counts.summary
        assert summary.sites + sum(summary.dropped_sites.values()) == examined
        assert summary.loci + sum(summary.dropped_loci.values()) == laid
        assert summary.dropped_pieces == dropped
        assert summary.rows_by_length == (Counter(lengths) if shorter else {})
        assert not shorter or counts.loci.block_length.tolist() == lengths
