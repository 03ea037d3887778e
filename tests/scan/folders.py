"""Folders like those of `infer`, which hold the true history, since `infer` takes minutes."""

from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import iimjax
from iimjax.analyses.inference import records
from iimjax.genome.survey import survey
from iimjax.genomes.counting import count_genome
from iimjax.genomes.options import checked_infer_options
from iimjax.genomes.stored.store import open_counts
from iimjax.support.progress import silent
from iimjax.verdicts import Epoch
from validation.genomes import MUTATION_RATE, SPECIES, N

# `infer` wrote this at commit de1935d, from 600 kb in which it found no gene flow.
RELEASED = Path(__file__).parent / "released"


def folder_of(vcf, populations, story, folder, **more):
    """The story's sizes must be constant."""
    given = {"populations": populations, "pop1": SPECIES[0], "pop2": SPECIES[1]}
    given |= more or {"assume_callable": True}
    given |= {"outgroup": ["outgroup"]} if story.outgroup else {}
    options = checked_infer_options(given | {"mutation_rate_per_site": MUTATION_RATE})
    folder.mkdir()
    count_genome([vcf], [], options, folder / "counts.zip", silent)
    with open_counts(folder / "counts.zip") as counts:
        read = records.unanswered(counts.about, survey(counts), options)
    real = iimjax.load(RELEASED / "result.json")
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
        scale=read.scale,
        history=(*history, Epoch(None, split, sizes[2:], ())),
        evidence=replace(real.evidence, recombination=story.ratio),
        genome=replace(read.genome, lengths=(500, 125), loci=read.genome.sites // 500),
    ).save(folder / "result.json")
    return folder
