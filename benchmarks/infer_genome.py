"""Time `iimjax infer` on simulated genomes of 20 and 200 Mb, beside the baseline.

    python -m benchmarks.infer_genome

moments (the package moments-popgen) is timed on the same VCF, if it is installed. The larger
genome is ten copies of the smaller, which costs the same to read and far less to make.
"""

import gzip
import sys
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.in_process import time_baseline
from benchmarks.jobs import Job
from benchmarks.records import Settings
from benchmarks.whole_process import launch
from validation.genomes import SPECIES, Story, write_genome

STORY = Story(flow=(0.3, 0.3))  # gene flow takes longer, as it has more intervals
MOST_BASELINES = {"20 Mb, empty cache": 4, "20 Mb": 2.5, "200 Mb, from its counts": 4}
MOST_MIB = 1024


def repeated(vcf: Path, copies: int) -> Path:
    """The genome so many times over, under new names."""
    lines = gzip.decompress(vcf.read_bytes()).decode().splitlines(keepends=True)
    contigs = "".join(line for line in lines if line.startswith("##contig"))
    *meta, columns = (x for x in lines if x.startswith("#") and not x.startswith("##contig"))
    records = "".join(line for line in lines if not line.startswith("#"))
    larger = vcf.with_name("larger.vcf.gz")
    with gzip.open(larger, "wt", compresslevel=1) as file:
        file.writelines(meta)
        file.writelines(contigs.replace("ID=contig", f"ID=copy{i}_") for i in range(copies))
        file.write(columns)
        file.writelines(records.replace("contig", f"copy{i}_") for i in range(copies))
    return larger


def main() -> int:
    [baseline] = time_baseline(
        Job("baseline", "baseline"), Settings(None, "float64", 1, False)
    ).seconds
    print(f"baseline: {baseline:.1f} s")
    misses = []
    with TemporaryDirectory() as name:
        folder = Path(name)
        vcf, samples = folder / "genome.vcf.gz", folder / "samples.txt"
        write_genome(STORY, 20_000_000, 1, vcf, samples)

        def timed(title: str, *arguments: str | Path) -> None:
            done = launch([sys.executable, *map(str, arguments)], IIMJAX_CACHE_DIR=f"{name}/cache")
            ratio = done.seconds / baseline
            figures = f"{done.seconds:.0f} s, {ratio:.1f} baselines, {done.peak_mib:.0f} MiB"
            print(f"{title}: {figures}", flush=True)
            if title in MOST_BASELINES:
                misses.append(ratio > MOST_BASELINES[title] or done.peak_mib > MOST_MIB)

        def infer(title: str, source: Path, output: str) -> None:
            species = "--populations", samples, "--pop1", SPECIES[0], "--pop2", SPECIES[1]
            command = "-m", "iimjax", "infer", source, "-o", folder / output
            timed(title, *command, *species, "--assume-callable")

        infer("20 Mb, empty cache", vcf, "cold")
        infer("20 Mb", vcf, "warm")
        infer("20 Mb, from its counts", folder / "warm", "again")
        if find_spec("moments"):
            timed("20 Mb, moments", "-m", "benchmarks.moments_peer", vcf, samples, *SPECIES)
        infer("200 Mb", repeated(vcf, 10), "large")
        infer("200 Mb, from its counts", folder / "large", "large-again")
    return int(any(misses))


if __name__ == "__main__":
    sys.exit(main())
