"""Time `iimjax scan` on 400, 10,000 and 100,000 windows of 50 kb, beside the baseline.

    python -m benchmarks.scan [FOLDER]

The genome is the first of `validation.scan`, which is kept in the folder if one is given. The
larger ones are copies of its counts under new names, which cost as much to scan as new ones.
"""

import sys
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

import iimjax
from benchmarks.in_process import time_baseline
from benchmarks.jobs import Job
from benchmarks.records import Settings
from benchmarks.whole_process import Finished, launch
from iimjax.genomes.stored.store import open_counts, write_counts
from validation.scan import inferred

MOST_BASELINES, MOST_MIB = 5, 2048  # for 10,000 windows


def repeated(source: Path, copies: int, folder: Path) -> Path:
    """The folder that `infer` would write for the genome so many times over."""
    folder.mkdir()
    with open_counts(source / "counts.zip") as counts:
        batches, about = list(counts), dict(counts.about)
    del about["batches"]
    about["sites"] *= copies
    renamed = (
        batch._replace(chrom=np.char.add(f"copy{copy}_", batch.chrom))
        for copy in range(copies)
        for batch in batches
    )
    write_counts(folder / "counts.zip", renamed, lambda: about)
    result = iimjax.load(source / "result.json")
    sites, variable = result.genome.sites * copies, result.genome.variable_sites * copies
    genome = replace(result.genome, sites=sites, variable_sites=variable)
    replace(result, genome=genome).save(folder / "result.json")
    return folder


def main(home: Path, scratch: Path) -> int:
    source = inferred(home, "barriers", 0)
    settings = Settings(None, "float64", 1, False)
    [baseline] = time_baseline(Job("baseline", "baseline"), settings).seconds
    print(f"baseline: {baseline:.1f} s")

    def timed(copies: int) -> Finished:
        folder = repeated(source, copies, scratch / f"times-{copies}")
        words = ["scan", folder, "--window", 50_000, "-o", folder / "windows.tsv"]
        command = [sys.executable, "-m", "iimjax", *map(str, words)]
        done = launch(command, IIMJAX_CACHE_DIR=str(scratch / "cache"))
        figures = f"{done.seconds:.1f} s, {done.seconds / baseline:.2f} baselines"
        print(f"{400 * copies:,} windows: {figures}, {done.peak_mib:.0f} MiB", flush=True)
        return done

    _, usual, large = map(timed, (1, 25, 250))
    is_quick = usual.seconds <= MOST_BASELINES * baseline and large.seconds <= 10 * usual.seconds
    return int(not is_quick or usual.peak_mib > MOST_MIB)


if __name__ == "__main__":
    with TemporaryDirectory() as name:
        sys.exit(main(Path(sys.argv[1] if sys.argv[1:] else name), Path(name)))
