"""From the counts and the history of `infer` to the result of `scan`."""

from collections.abc import Iterator

import numpy as np

from iimjax.analyses.scan import table
from iimjax.analyses.scan.fitting import Fitted, fit_windows
from iimjax.analyses.scan.history import site_history
from iimjax.analyses.scan.options import ScanOptions
from iimjax.analyses.scan.sampled import Sampled, spread
from iimjax.analyses.scan.sharing import each_task
from iimjax.genomes.stored.store import Counts
from iimjax.report.wording import counted
from iimjax.results import Inference, Scan
from iimjax.running.runner import Runner
from iimjax.scanning.features import (
    FEWEST_TELLING,
    FEWEST_VARIABLE,
    choose_sample,
    outline,
    usable_sites,
)
from iimjax.scanning.simulating import Genome
from iimjax.scanning.windows import Counted, Windows, count_windows, gathered
from iimjax.sequences.genetic_map import Chromosome, for_contigs, mean_rates
from iimjax.sequences.samples import some
from iimjax.sequences.sites import Array
from iimjax.support.errors import InputError
from iimjax.verdicts import Barriers, Quantity

_LOOKED_AT = 12  # batches, which settle what is measured and lend their missing calls
_COUNTED = 100  # batches, which settle how many calls a site needs
_LEAST_FITTED = 0.25  # of the variable sites, or the windows that are fitted would be odd ones
_LEAST_CALLED = 0.1  # of the sites of a typical window
# Of a window's length. The flanks of a long misaligned or duplicated stretch are suspect too.
_MOST_LEFT_OUT = 0.1
_FEWEST_WINDOWS, _FEW_WINDOWS = 10, 50  # side by side, for a background and for a good one


def answer(
    counts: Counts,
    inference: Inference,
    maps: dict[str, Chromosome],
    options: ScanOptions,
    runner: Runner,
) -> Scan:
    """The inference must have a history."""
    window, step, genome = options["window"], options["step"] or 0, inference.genome
    sampled = Sampled(counts, genome, options["seed"])
    density = genome.variable_sites / genome.sites * sampled.still_variable
    if window * density < FEWEST_VARIABLE / 2:
        raise InputError(
            f"--window is {window:,}, which holds about {window * density:.1f} variable sites, and "
            f"{FEWEST_VARIABLE} are needed. Try {float(f'{500 / density:.1g}'):.0f}, if your "
            "contigs are that long"
        )
    seen, sample = list(spread(sampled, _LOOKED_AT)), choose_sample(spread(sampled, _COUNTED))
    assert inference.evidence
    plan = outline(seen, sample, window, step, inference.evidence.recombination)
    if max(plan.gauge.sample) < 2:
        raise InputError(
            "most sites have only one sequence of each species, in which a barrier cannot be told "
            "from a high mutation rate; scan needs a diploid, or two sequences, of at least one"
        )

    def task(number: int) -> Counted:
        return count_windows(sampled[number], plan.tiling, plan.gauge)

    batches = list(each_task(runner, "Counting in windows", task, len(counts), Counted, 8))
    windows = gathered(batches, plan.tiling)
    del batches
    mapped = _mapped(for_contigs(maps, windows.contigs), windows) if maps else None

    sites = usable_sites(windows).sum(1)
    used = windows.sums.variable >= FEWEST_VARIABLE
    used &= (sites >= _LEAST_CALLED * np.median(sites[sites > 0]))[:, None]
    hidden = _share_left_out(windows, sampled.left_out)
    is_left_out = hidden > _MOST_LEFT_OUT
    used[is_left_out] = False
    has_data, fitted = np.asarray(used.any(1)), None
    is_most = windows.sums.variable[used].sum() >= _LEAST_FITTED * windows.sums.variable.sum()
    if is_most and _side_by_side(windows, has_data, window) >= _FEWEST_WINDOWS:
        templates = [batch for batch in seen if len(set(batch.species.tolist())) == 2]
        like = Genome(site_history(inference), plan, density, templates)
        settings = options["simulations"], options["seed"]
        fitted = fit_windows(like, windows, used, mapped, *settings, runner)
    locus = genome.lengths[0] if genome.lengths else table.locus_length(genome, seen)
    columns = table.columns(
        windows, plan.gauge, locus, has_data, is_left_out, fitted, options["fdr"]
    )
    notes = [
        *_notes(windows, has_data, is_left_out, fitted, sample, options),
        *sampled.notes,
        *_left_out_note(hidden),
    ]
    return Scan(
        species=inference.species,
        gene_flow=inference.verdict.gene_flow,
        window=window,
        step=step,
        fdr=options["fdr"],
        barriers=_barriers(fitted) if fitted else None,
        regions=table.regions(columns),
        windows=table.as_lists(columns),
        sequences=plan.gauge.sample,
        simulated=options["simulations"] if fitted else 0,
        rates_from=tuple(name for name in (fitted.hints if fitted else ()) if name != "mean"),
        notes=tuple(notes),
    )


def _side_by_side(windows: Windows, fitted: Array, length: int) -> int:
    """How many of these windows there would be if they did not slide."""
    places = np.column_stack([windows.contig, windows.start // length])[fitted]
    return int(np.diff(places, axis=0, prepend=-1).any(1).sum())


def _mapped(maps: dict[str, Chromosome], windows: Windows) -> Array:
    """Each window's length on the map, for each of its sites that can be used; or NaN. The gaps
    between those recombine too."""
    rates = np.full(len(windows.start), np.nan)
    firsts = np.searchsorted(windows.contig, np.arange(len(windows.contigs) + 1))
    for name, first, end in zip(windows.contigs, firsts, firsts[1:], strict=False):
        if name in maps:
            rates[first:end] = mean_rates(
                maps[name], windows.start[first:end], windows.end[first:end]
            )
    return rates * (windows.end - windows.start) / np.maximum(usable_sites(windows).sum(1), 1)


def _barriers(fitted: Fitted) -> Barriers | None:
    if not (fitted.background and fitted.null and fitted.flow):
        return None
    share = Quantity(fitted.background.share, fitted.background.interval, "share")
    return Barriers(share, fitted.flow, fitted.null.inflation)


def _share_left_out(windows: Windows, left_out: dict[str, Array]) -> Array:
    """The share of each window's length that lies in spans that `infer` left out."""
    sites = np.zeros(len(windows.start))
    firsts = np.searchsorted(windows.contig, np.arange(len(windows.contigs) + 1))
    for name, first, end in zip(windows.contigs, firsts, firsts[1:], strict=False):
        for span in left_out.get(name, ()):
            own = windows.start[first:end], windows.end[first:end]
            low, high = np.clip(own, *span)
            sites[first:end] += high - low
    return sites / (windows.end - windows.start)


def _left_out_note(shares: Array) -> Iterator[str]:
    if shares.any():
        yield (
            f"The stretches that infer left out, because they cannot be right, were not used. They "
            f"reach into {counted(int((shares > 0).sum()), 'window')}. Those that they fill by "
            f"over {_MOST_LEFT_OUT:.0%} were not fitted: {(shares > _MOST_LEFT_OUT).sum():,}."
        )


def _notes(
    windows: Windows,
    is_fitted: Array,
    is_left_out: Array,
    fitted: Fitted | None,
    sample: tuple[int, int],
    options: ScanOptions,
) -> Iterator[str]:
    apart = _side_by_side(windows, is_fitted, options["window"])
    if not fitted and apart >= _FEWEST_WINDOWS:
        yield (
            f"Nothing was fitted: most variable sites lie in windows with under {FEWEST_VARIABLE} "
            "of them. Try a larger --window; short contigs or alignments cannot be scanned."
        )
        return
    if not fitted:
        advice = "smaller" if is_fitted.mean() > 0.5 else "larger"
        yield (
            f"Nothing was fitted: {counted(apart, 'window')} side by side had enough data, and "
            f"{_FEWEST_WINDOWS} are needed to know an ordinary one. Try a {advice} --window."
        )
        return
    if thin := int((~is_fitted & ~is_left_out).sum()):
        yield (
            f"{counted(thin, 'window')} had under {FEWEST_VARIABLE} variable sites with "
            f"{sample[0]} and {sample[1]} sequences called in the two species, or under "
            f"{_LEAST_CALLED:.0%} of the usual called sites, and so no fit."
        )
    lengths, kept = (np.bincount(windows.contig, x) for x in (None, is_fitted))
    if lost := np.flatnonzero((kept == 0) & (lengths >= _FEWEST_WINDOWS)).tolist():
        yield f"No window was fitted on {some([windows.contigs[i] for i in lost])}."
    if options["genetic_map"] and "map" not in fitted.hints:
        yield "The genetic map was not used: it shows no recombination in any window with data."
    for name, source in (("map", "The genetic map"), ("outgroup", "The outgroup")):
        if name in fitted.hints and (lack := np.isnan(fitted.hints[name].observed).mean()) > 0.01:
            yield f"{source} does not cover {lack:.0%} of the windows; they were fitted without it."
    if not (fitted.null and fitted.flow):
        return
    if "outgroup" not in fitted.hints and (fitted.columns["q_excess"] < options["fdr"]).any():
        yield (
            "Without an outgroup, a low mutation rate can pass for an excess of gene flow. Check "
            "the divergence of those regions from a third species."
        )
    if min(sample) < FEWEST_TELLING:
        yield (
            f"With under {FEWEST_TELLING} sequences of a species the test has little power: "
            "finding no barrier does not show that there is none."
        )
    if apart < _FEW_WINDOWS:
        yield f"The background rests on only {apart} windows side by side, so it is uncertain."
    if not 0.5 < fitted.flow < 2:
        yield (
            f"Ordinary windows look like {fitted.flow:.2g} times the gene flow that infer found. "
            "Unless barriers are very many, its history suits them badly: trust the order of the "
            "windows more than their factors, or the share of barriers."
        )
    if fitted.null.inflation > 1.2:
        yield (
            f"Ordinary windows vary {fitted.null.inflation:.2f} times as much as simulated ones, "
            "as they would if gene flow varied by degrees. The tests allow for that."
        )
