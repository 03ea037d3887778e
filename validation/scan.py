"""The barriers that `iimjax scan` finds in simulated genomes, through the real commands.

    python -m validation.scan [FOLDER] [--seed S] [--simulate-only]

The run is long, so the folder keeps genomes by their seed and recipe, and the folders of `infer` by
a hash of the source too. A second run of the same source only scans them again.
"""

import argparse
import hashlib
import subprocess
import sys
import tempfile
import zlib
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.stats import binom, mannwhitneyu

import iimjax
from validation.checkouts import checkout
from validation.common import conclude
from validation.genomes import MUTATION_RATE, SPECIES, Story
from validation.mosaics import Mosaic, Truth, truth, write_mosaic

USUAL = Mosaic().story
_SHORT = Mosaic(windows=200)
GENOMES = {
    "barriers": Mosaic(),
    "none": Mosaic(barriers=0),
    "recombination": Mosaic(recombination_spread=0.8),
    "mutation": Mosaic(mutation_spread=0.3),
    "outgroup": Mosaic(USUAL._replace(outgroup=True), mutation_spread=0.3),
    "one-way": _SHORT._replace(
        story=Story(flow=(0.6, 0), split=3, sizes=(1, 0.5, 1), diploids=6, missing=0.1)
    ),
    "contact": _SHORT._replace(
        story=Story(flow=(1, 1), split=3, flowing=(0, 0.2), diploids=2), barriers=0.25
    ),
    "young": _SHORT._replace(story=Story(flow=(1, 1), split=0.8)),
    "isolation": _SHORT._replace(story=Story(), barriers=0),
    "excess": _SHORT._replace(leaks=0.05),
    "ended": _SHORT._replace(story=Story(flow=(0.5, 0.5), split=4, flowing=(0.2, 1), ratio=0.5)),
    "diversity": _SHORT._replace(barriers=0, size_spread=0.8),
    "odd-rates": _SHORT._replace(odd_rates=0.15),
}
MORE_SCANS = (
    ("recombination", "--genetic-map"),
    ("barriers", "--step", 25_000),
    ("barriers", "--window", 10_000),
    ("none", "--window", 10_000, "--seed", 1),
)


def command(*words: object) -> str:
    """What iimjax prints."""
    line = [sys.executable, "-m", "iimjax", *map(str, words)]
    ended = subprocess.run(line, capture_output=True, text=True, check=False)
    if ended.returncode:
        raise RuntimeError(f"{' '.join(line)}: {ended.stderr}")
    return ended.stdout


def own_seed(name: str, seed: int) -> int:
    """Of one genome."""
    return zlib.crc32(name.encode()) + seed


@cache
def source() -> str:
    """A hash of the source of iimjax, as it was when first asked for."""
    return checkout(Path(iimjax.__file__).parents[1]).source


def simulated(home: Path, name: str, seed: int) -> tuple[Path, Path, Path]:
    """The VCF, the file of populations and the genetic map of a genome, made now or earlier."""
    recipe = hashlib.sha256(repr(GENOMES[name]).encode()).hexdigest()[:8]
    stem = home / f"seed{seed}" / f"{name}-{recipe}"
    vcf, populations, rates = map(stem.with_suffix, (".vcf.gz", ".txt", ".map"))
    if not vcf.exists():
        vcf.parent.mkdir(parents=True, exist_ok=True)
        draft = stem.with_suffix(".part")
        write_mosaic(GENOMES[name], own_seed(name, seed), draft, populations, rates)
        draft.rename(vcf)
    return vcf, populations, rates


def inferred(home: Path, name: str, seed: int) -> Path:
    """The folder of `infer`, made now or earlier by the same source."""
    mosaic, (vcf, populations, _) = GENOMES[name], simulated(home, name, seed)
    folder = home / "results" / f"source-{source()}-seed{seed}" / populations.stem
    if not (folder / "result.json").exists():
        folder.parent.mkdir(parents=True, exist_ok=True)
        command(
            *("infer", vcf, "--populations", populations, "--assume-callable", "-o", folder),
            *("--pop1", SPECIES[0], "--pop2", SPECIES[1]),
            *("--mutation-rate-per-site", MUTATION_RATE),
            *("--outgroup", "outgroup") * mosaic.story.outgroup,
        )
    return folder


class Scanned(NamedTuple):
    """A scan beside the truth, for the windows that lie within one that was simulated."""

    name: str
    result: iimjax.Scan
    table: dict[str, np.ndarray]
    true: Truth


def scanned(home: Path, name: str, seed: int, *flags: object) -> Scanned:
    """`--genetic-map` stands for that flag with the true map."""
    mosaic, folder = GENOMES[name], inferred(home, name, seed)
    given = (*flags, simulated(home, name, seed)[2]) if "--genetic-map" in flags else flags
    words = "scan", folder, "--window", mosaic.window, "-o", folder / "windows.tsv", "--json"
    (folder / "scan.json").write_text(command(*words, *given))
    return beside_truth(" ".join(map(str, (name, *flags))), seed, iimjax.load(folder / "scan.json"))


def beside_truth(name: str, seed: int, result: iimjax.Scan) -> Scanned:
    """The name begins with that of the genome."""
    genome, columns = name.split()[0], result.windows
    mosaic, start = GENOMES[genome], np.array(columns["start"])
    chromosome = np.array([int(each.removeprefix("chr")) - 1 for each in columns["chrom"]])
    rows = chromosome * (mosaic.windows // mosaic.chromosomes) + start // mosaic.window
    whole = start % mosaic.window + result.window <= mosaic.window
    numbers = (each for each in columns if each not in ("chrom", "status"))
    table = {each: np.array(columns[each], float)[whole] for each in numbers}
    true = Truth(*(each[rows[whole]] for each in truth(mosaic, own_seed(genome, seed))))
    return Scanned(name, result, table, true)


def auc(values: np.ndarray, wanted: np.ndarray) -> float:
    """The chance that a wanted window has a higher value than another. One without a value, which
    was left out, counts as the lowest."""
    if not wanted.any():
        return np.nan
    values = np.nan_to_num(values, nan=-np.inf)
    return mannwhitneyu(values[wanted], values[~wanted]).statistic / wanted.sum() / (~wanted).sum()


def covers(each: Scanned, factor: str) -> np.ndarray:
    """For each window. An open end is NaN, and excludes nothing."""
    true = getattr(each.true, factor)
    return ~((true < each.table[f"{factor}_low"]) | (true > each.table[f"{factor}_high"]))


def suspects(each: Scanned) -> np.ndarray:
    """The windows that are likeliest to pass for barriers: the fifth with the smallest size, the
    least recombination or the highest mutation rate, of those that vary."""
    oddness = (-each.true.size, -each.true.recombination, each.true.mutation)
    return np.any([x > np.quantile(x, 0.8) for x in oddness], 0)


def by_chance(flags: np.ndarray) -> bool:
    """Whether so many could be set if each had a chance of 5%."""
    return bool(binom.sf(flags.sum() - 1, len(flags), 0.05) > 0.002)


def share(flags: np.ndarray) -> str:
    """For a table."""
    return f"{flags.mean():.1%}" if len(flags) else "-"


def show(each: Scanned) -> None:
    """One line."""
    table, flow, found = each.table, each.true.flow, each.result.barriers
    line = f"{each.name}: size covered {share(covers(each, 'size'))}"
    if found:
        barrier, low, more = flow == 0, table["p"] < 0.05, table["p_excess"] < 0.05
        discovered = table["q"] < 0.05
        line += (
            f"; flow covered {share(covers(each, 'flow'))}"
            f"; AUC {auc(table['statistic'], barrier):.3f} (FST {auc(table['fst'], barrier):.3f})"
            f"; p < 0.05 in barriers {share(low[barrier])}, others {share(low[flow == 1])},"
            f" suspects {share(low[(flow == 1) & suspects(each)])}"
            f"; q < 0.05: {discovered[barrier].sum()} true, {discovered[~barrier].sum()} false"
            f"; excess {share(more[flow > 1])}, others {share(more[flow == 1])}"
            f"; share {found.share.estimate} {found.share.interval}"
            f" of {barrier.mean():.2f}; background {found.background:.2f}"
            f"; inflation {found.inflation:.2f}"
        )
    print(line, flush=True)


def claims(scans: dict[str, Scanned]) -> dict[str, bool]:
    """What the manual says of them."""
    usual, leaks = scans["barriers"], scans["excess"]
    barrier, is_leak = usual.true.flow == 0, leaks.true.flow > 1
    made = {
        "barriers are ranked with an AUC of 0.95": auc(usual.table["statistic"], barrier) >= 0.95,
        "60% of them have p < 0.05": (usual.table["p"][barrier] < 0.05).mean() >= 0.6,
        "most windows with an excess are found": (leaks.table["p_excess"][is_leak] < 0.05).mean()
        > 0.6,
        "and have a factor above 1": (leaks.table["flow_factor"][is_leak] > 1).all(),
        "without gene flow nothing is tested": scans["isolation"].result.barriers is None,
    }
    for name, each in scans.items():
        made[f"{name}: intervals hold the size"] = by_chance(~covers(each, "size"))
        if each.result.barriers:
            ordinary, low = each.true.flow == 1, each.table["p"] < 0.05
            made[f"{name}: others pass for barriers only by chance"] = by_chance(low[ordinary])
            made[f"{name}: so do the suspects"] = by_chance(low[ordinary & suspects(each)])
            more = each.table["p_excess"] < 0.05
            made[f"{name}: as for an excess"] = by_chance(more[ordinary])
            least, most = each.result.barriers.share.interval
            true = (each.true.flow == 0).mean()
            made[f"{name}: any share is right"] = least is None or least <= true <= most
    return made


def main(home: Path, seed: int) -> None:
    """Scan every genome, and judge."""
    print(f"Source {source()}, seed {seed}", flush=True)
    scans = {}
    for name, *flags in [*zip(GENOMES), *MORE_SCANS]:
        each = scanned(home, name, seed, *flags)
        scans[each.name] = each
        show(each)
    conclude(claims(scans))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add, temporary = parser.add_argument, Path(tempfile.gettempdir())
    add("folder", nargs="?", type=Path, default=temporary / "iimjax-scan")
    add("--seed", type=int, default=0)
    add("--simulate-only", action="store_true", help="write the genomes, and stop")
    args = parser.parse_args()
    if args.simulate_only:
        for genome in GENOMES:
            print(simulated(args.folder, genome, args.seed)[0], flush=True)
    else:
        main(args.folder, args.seed)
