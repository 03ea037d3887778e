"""Folders like those of `infer`, which hold the true history, since `infer` takes long."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

import iimjax
from iimjax.genomes.counting import count_genome
from iimjax.genomes.options import checked_infer_options
from iimjax.genomes.stored.store import open_counts
from iimjax.support.progress import silent
from iimjax.verdicts import Epoch, Scale
from validation.genomes import MUTATION_RATE, SPECIES, N

# `infer` wrote this at commit de1935d, from 600 kb in which it found no gene flow.
RELEASED = Path(__file__).parent / "released"


def folder_of(vcf, populations, story, folder, **more):
    """The story's sizes must be constant, and the VCF must have no missing calls."""
    given = {"populations": populations, "pop1": SPECIES[0], "pop2": SPECIES[1]}
    given |= more or {"assume_callable": True}
    given |= {"outgroup": ["outgroup"]} if story.outgroup else {}
    folder.mkdir()
    count_genome([vcf], [], checked_infer_options(given), folder / "counts.zip", silent)
    real = iimjax.load(RELEASED / "result.json")
    with open_counts(folder / "counts.zip") as counts:
        genome = _described(real.genome, counts)
    sizes, split = tuple(N * each for each in story.sizes), story.generations
    history = [
        Epoch(old * split, young * split, sizes[:2], story.flow if flows else (0.0, 0.0))
        for young, old in pairwise(sorted({0, *story.flowing, 1}))
        for flows in [(young, old) == story.flowing]
    ]
    answer = "supported" if any(story.flow) else "not supported"
    replace(
        real,
        verdict=replace(real.verdict, gene_flow=answer),
        scale=Scale("generations", "individuals", MUTATION_RATE, None),
        history=(*history, Epoch(None, split, sizes[2:], ())),
        evidence=replace(real.evidence, recombination=story.ratio),
        genome=genome,
    ).save(folder / "result.json")
    return folder


def _described(genome, counts):
    """Diversity and divergence come from the first two sequences, and the last two."""
    sites, bases = counts.about["sites"], np.hstack([batch.bases for batch in counts])
    one, two, between = ((bases[[0, -2, 0]] != bases[[1, -1, -1]]).sum(1) / sites).tolist()
    return replace(
        genome,
        sites=sites,
        variable_sites=bases.shape[1],
        sequences=tuple(np.bincount(counts[0].species).tolist()),
        diversities=(one, two),
        divergence=between,
        lengths=(),
        dropped_sites=counts.about["dropped_sites"],
    )
