"""Results of `infer`, made up."""

import math
from dataclasses import replace
from itertools import product
from pathlib import Path

from iimjax.records import Provenance
from iimjax.results import Inference, Scan, load
from iimjax.verdicts import (
    Barriers,
    Candidate,
    Epoch,
    Evidence,
    Genome,
    LeftOut,
    Quantity,
    Region,
    Relatives,
    Scale,
    Summary,
    Verdict,
)

RATE = 5e-9
YEARS = Scale("years", "individuals", RATE, 2.0)
GENERATIONS = Scale("generations", "individuals", RATE, None)
PER_SITE = Scale("differences per site", "4Nμ per site", None, None)
SCALES = [YEARS, GENERATIONS, PER_SITE]
SPECIES = ("D. simulans", "D. mauritiana")
ODD_SPECIES = [("=1+1", "<b>"), ("$x$", r"$\frac$"), ("Mäuse", "果蝇"), ('a\t"b', "a\n=b")]
MODELS = {None: "gim", "early": "iim", "recent": "secondary-contact", "steady": "im"}
GENOME = Genome(
    sites=19_400_000,
    variable_sites=412_345,
    contigs=4,
    sequences=(8, 6),
    diversities=(0.0041, 0.0019),
    divergence=0.0093,
    lengths=(),
    loci=38_800,
    stretches=400,
    unphased=0.0,
    simulated_loci=0,
    outgroup_spread=None,
    is_subset=False,
    dropped_sites={"failed a filter": 450_000, "indel or structural variant": 150_000},
    individuals=(4, 3),
    fst=0.677,
    left_out_windows=(
        LeftOut("2L", 12_000, 13_500, "heterozygous in nearly everyone"),
        LeftOut("X", 0, 500, "misaligned"),
    ),
    relatives=(Relatives(("sim1", "sim5"), 0.497, "duplicates", "sim5"),),
)
METHODS = (
    "Mutation followed Jukes and Cantor 1969; the covariance (Hartlap et al. 2007), kinship "
    "(Manichaikul et al. 2010), t_half (Schiffels and Durbin 2014), FST (Hudson et al. 1992) "
    "and AIC (Akaike 1974)."
)
KINDS = {
    "same pair within 1": 0.0041**2,
    "same pair within 2": 0.0019**2,
    "same pair between": 0.0093**2,
    "any pairs between": 0.0093**2,
    "within 1 and between": 0.0041 * 0.0093,
    "within 2 and between": 0.0019 * 0.0093,
    "within 1 and within 2": 0.0041 * 0.0019,
    "heterozygous in 1": 0.0041**2,
    "heterozygous in 2": 0.0019**2,
}
DISTANCES = [(12, 56), (56, 260), (260, 1200), (1200, 5700)]


def summaries(misfit=0.0):
    """The model without gene flow misses what the species share. `misfit` strikes species 2."""
    cells = [(a, b) for a, b in product(range(3), range(5)) if 0 < a + b <= 4]
    due = [
        ("spectrum", f"{a}/4, {b}/4", None, 0.004 / (a + b) / (40 if a * b else 1), a * b > 0)
        for a, b in cells
    ]
    due += [("spectrum", "1/8, -", None, 0.004, False), ("spectrum", "-, 1/6", None, 0.002, False)]
    due += [
        (
            "two sites",
            name,
            apart,
            value * (1 + (0.9 if "same" in name else 0.4) / 2**step),
            "between" in name,
        )
        for (name, value), (step, apart) in product(KINDS.items(), enumerate(DISTANCES))
    ]
    made = []
    for place, (family, name, apart, expected, is_shared) in enumerate(due):
        se, residual = 0.015 * expected, 1.7 * math.sin(7 * place)
        residual += misfit * (name in ("heterozygous in 2", "-, 1/6"))
        gap = 9 * is_shared * math.cos(place)
        values = expected + se * residual, se, expected, expected - se * gap
        made.append(Summary(family, name, apart, *values, residual, residual + gap))
    return tuple(made)


def supported(timing="recent", direction="into1", scale=YEARS, species=SPECIES):
    """A split 250,000 generations ago. More genes flow into species 1, the larger."""
    time = {"years": 2.0, "generations": 1.0}.get(scale.time, 2 * RATE)
    size = 1.0 if scale.mutation_rate_per_site else 4 * RATE

    rate, per = (1.0, "per generation") if scale.mutation_rate_per_site else (1 / RATE, "m/μ")

    def quantity(value, factor, unit):
        return Quantity(value * factor, (0.9 * value * factor, 1.2 * value * factor), unit)

    estimates = {
        "t0": quantity(250_000, time, scale.time),
        "t_half": quantity(250_000, time, scale.time),
        "N1_today": quantity(200_000, size, scale.size),
        "N2_today": quantity(60_000, size, scale.size),
        "m_into1": quantity(1.5e-6, rate, per),
        "m_into2": Quantity(2.13e-7 * rate, (0.0, 7.5e-7 * rate), per),
        "Na": quantity(150_000, size, scale.size),
        "N1": quantity(180_000, size, scale.size),
        "N2": quantity(70_000, size, scale.size),
        "crossed": Quantity(0.062, (0.041, 0.113), "share"),
        "crossed_into1": Quantity(0.11, (0.07, 0.19), "share"),
        "crossed_into2": Quantity(0.014, (0.0, 0.05), "share"),
    }
    if timing in ("early", "recent"):
        estimates["t1"] = quantity(80_000, time, scale.time)
    # Without a timing the rates differ between the stages, and the estimates are their means.
    recent, early = {"early": (0, 1), "recent": (1, 0), "steady": (1, 1), None: (2.0625, 0.5)}[
        timing
    ]

    def apart(start, end, one, two, flow):
        migrants = 4 * one * 1.5e-6 * flow, 4 * two * 2.13e-7 * flow
        return Epoch(start * time, end * time, (one * size, two * size), migrants)

    history = (
        apart(80_000, 0.0, 200_000, 60_000, recent),
        apart(250_000, 80_000, 140_000, 100_000, early),
        Epoch(400_000 * time, 250_000 * time, (120_000 * size,), ()),
        Epoch(None, 400_000 * time, (170_000 * size,), ()),
    )
    return Inference(
        verdict=Verdict("supported", 1e-4, MODELS[timing], estimates, None, timing, direction),
        species=species,
        outgroups=("D. yakuba",),
        scale=scale,
        history=history,
        models=candidates(MODELS[timing], 250_000 * time),
        evidence=Evidence(
            41.3, (0.1, 0.3, 0.35, 0.2, 0.05), 12.4, 9, 0.19, 0.93, 0.04, (), summaries(), 1.0
        ),
        genome=GENOME,
        notes=("The contig chrX looks like a sex chromosome.",),
        provenance=Provenance("0.2.0", {"jax": "0.8.0"}, "cpu", {"seed": 7}, "flies.vcf.gz", "ab"),
        methods=METHODS,
    )


def on_ridge(**options):
    result = supported("steady", **options)
    t0 = result.verdict.estimates["t0"]
    half = Quantity(0.12 * t0.estimate, (0.1 * t0.estimate, 0.15 * t0.estimate), t0.unit)
    times = {"t0": replace(t0, interval=(0.4 * t0.estimate, None)), "t_half": half}
    return with_verdict(result, times, on_ridge=True)


def stored():
    """A result that has identities, and none of the summaries, rates or methods."""
    return load(Path(__file__).parents[1] / "scan" / "released" / "result.json")


def candidates(chosen, t0):
    made = []
    for model, *changes in product(["isolation", *MODELS.values()], (0, 1), (False, True)):
        aic = 0.0 if model == chosen and all(changes) else 1.5 * (len(made) + 1)
        crossed = 0.0 if model == "isolation" else 0.062
        made.append(
            Candidate(model, *changes, 6 + 2 * sum(changes), aic, aic < 9, not aic, t0, crossed)
        )
    return tuple(made)


def with_verdict(result, estimates=(), **changes):
    estimates = {**result.verdict.estimates, **dict(estimates)}
    return replace(result, verdict=replace(result.verdict, estimates=estimates, **changes))


def not_supported(limit=0.012, **options):
    result = supported(None, None, **options)
    estimates = {k: x for k, x in result.verdict.estimates.items() if "crossed" not in k}
    estimates["crossed"] = Quantity(0.0, (0.0, limit), "share")
    for name in ("m_into1", "m_into2"):
        rate = estimates[name]
        estimates[name] = Quantity(0.0, (0.0, limit and rate.estimate / 10), rate.unit)
    return replace(
        result,
        verdict=Verdict("not supported", 0.41, "isolation", estimates),
        history=tuple(replace(x, migrants=(0.0,) * len(x.migrants)) for x in result.history),
        models=candidates("isolation", estimates["t0"].estimate),
    )


def no_model_fits(**options):
    result = supported(**options)
    estimates = {
        k: Quantity(None, (None, None), x.unit) for k, x in result.verdict.estimates.items()
    }
    t0 = result.verdict.estimates["t0"]
    rough = Quantity(2.52 * t0.estimate, (None, 3.72 * t0.estimate), t0.unit)
    reason = "No model fits the data, not even the most flexible."
    return replace(
        result,
        verdict=Verdict("inconclusive", None, None, estimates, reason),
        history=(),
        evidence=replace(result.evidence, misfit=412.0, misfit_p=0.0, summaries=summaries(8)),
        genome=replace(GENOME, rough_split=rough),
    )


def too_few(**options):
    result = with_verdict(no_model_fits(**options), reason="The data are too few: 12 sites vary.")
    genome = Genome(900, 12, 1, (1, 2), (None, 0.002), 0.01, (), 0, 0, 0.0, 0, None, {}, False)
    unfitted = {"models": (), "evidence": None, "methods": ""}
    return replace(result, genome=genome, outgroups=(), provenance=None, **unfitted)


def scan(species=SPECIES):
    """Three contigs of 20 windows. The first window is thin, and the fourth is a barrier."""
    waves = [math.sin(7 * place) for place in range(60)]
    starts = [50_000 * (place % 20) for place in range(60)]
    windows = {
        "chrom": [name for name in ("2L", "2R", "X") for _ in range(20)],
        "start": starts,
        "end": [each + 50_000 for each in starts],
        "size_factor": [None, *(1 + x / 3 for x in waves[1:])],
        "flow_factor": [None, 1.1, 0.9, 0.0, *(1 - x / 2 for x in waves[4:])],
        "p": [None, 0.6, 0.4, 1e-6, *(0.5 - x / 3 for x in waves[4:])],
        "fst": [0.5 + x / 5 for x in waves],
        "dxy": [0.009 + x / 500 for x in waves],
        "status": ["thin", "ordinary", "ordinary", "barrier", *["ordinary"] * 56],
    }
    found = Barriers(Quantity(0.02, (0.0, 0.06), "share"), 1.02, 1.0)
    regions = (Region("2L", 150_000, 200_000, "barrier", 1, 0.0, 6e-5),)
    return Scan(
        species, "supported", 50_000, 50_000, 0.05, found, regions, windows, (8, 6), 4000, (), ()
    )


EXAMPLES = [supported, on_ridge, not_supported, no_model_fits, too_few]
