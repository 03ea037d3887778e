"""`infer` in several real processes, which meet on this machine."""

import gzip
import json
import re

import numpy as np
import pytest

import iimjax
from iimjax.genomes.preparing import prepare
from iimjax.genomes.stored.store import open_counts
from iimjax.genomes.summaries.observed import Sums, Task, summarise
from iimjax.genomes.summaries.plan import make_plan
from iimjax.running.messages import decode, encode
from iimjax.support.progress import silent
from tests.cli.test_processes import finish, joining, start
from validation.genomes import Story, write_genome

SPECIES = ["--populations", "samples.txt", "--pop1", "east", "--pop2", "west", "--assume-callable"]
INFER = ["infer", "genome.vcf", *SPECIES, "-o", "out", "--json"]

# The command, without figures. It announces each batch that it summarises by its first contig.
ANNOUNCING = """
import sys
from iimjax.api import inferring
from iimjax.cli.main import main
from iimjax.genomes.summaries import observed
inferring.write_outputs = lambda result, folder: result.save(folder / "result.json")
summarise = observed.summarise
observed.summarise = lambda x: print("batch", x.batch.chrom[0], file=sys.stderr) or summarise(x)
main()
"""

ENDLESS = """
import time
from iimjax.api import inferring
from iimjax.cli.main import main

def read(paths, skipped, options, file, advance):
    while True:
        advance(0)
        time.sleep(0.05)

inferring.count_genome = read
main()
"""

# Process 0 is slow to begin, and the cubes of 4 and 6 fail.
LEADING = """
import sys, time
from iimjax.running import cluster, leader
cluster.connect(sys.argv[2], int(sys.argv[4]), int(sys.argv[6]))
cluster.check_agreement(None)

def cube(n):
    if n in (4, 6):
        raise ArithmeticError(n)
    return n**3, cluster.place()[0]

work = leader.Work(cube, int, tuple[int, int])
for tasks, wanted in ([0, 1, 2, 3, 5], 5), ([1, 4], 1), ([1, 4], 2), ([6, 1], 2):
    try:
        if cluster.place()[0]:
            leader.follow(work)
        else:
            with leader.Leader(work) as first:
                time.sleep(7 * (wanted == 5))
                results = first.map(tasks)
                print([next(results) for _ in range(wanted)])
    except Exception as error:
        print(error)
"""


def write_with_no_calls(folder, sites):
    folder.mkdir(exist_ok=True)
    whole, rng = folder / "whole.vcf.gz", np.random.default_rng(1)
    write_genome(Story(diploids=2, ratio=0.1), sites, 1, whole, folder / "samples.txt")
    with (folder / "genome.vcf").open("w") as vcf:
        for line in gzip.decompress(whole.read_bytes()).decode().splitlines():
            cells = line.split("\t")
            if line[0] != "#":
                cells[9:] = ["./." if rng.random() < 0.1 else call for call in cells[9:]]
            print(*cells, sep="\t", file=vcf)


def bits(arrays):
    return [(each.dtype, each.shape, each.tobytes()) for each in arrays]


def test_a_task_and_its_sums_are_the_same_bits_after_a_journey(tmp_path, monkeypatch):
    """A message makes NumPy's numbers plain ones, which must not change the sums' precision."""
    write_with_no_calls(tmp_path, 100_000)
    monkeypatch.setattr("iimjax.api.inferring.write_outputs", lambda *_: None)
    options = {"pop1": "east", "pop2": "west", "assume_callable": True}
    iimjax.infer(tmp_path / "genome.vcf", tmp_path, populations=tmp_path / "samples.txt", **options)
    with open_counts(tmp_path / "counts.zip") as counts:
        data = prepare(counts, silent)
        plan = make_plan(data.individuals.survey, data.width, data.windows, data.diversity)
        [task] = data.tasks(counts, plan)

    there = decode(encode(task), Task)
    assert bits([*there.batch, there.is_kept]) == bits([*task.batch, task.is_kept])
    assert encode(there.plan) == encode(task.plan)
    sums = decode(encode(summarise(there)), Sums)
    assert sums.cells.any()
    assert sums.products.any()
    assert bits(sums) == bits(summarise(task))


@pytest.mark.slow
def test_two_processes_with_their_own_disks_give_the_result_of_one(tmp_path):
    write_with_no_calls(tmp_path / "0", 2_000_000)
    (tmp_path / "1").mkdir()
    runs = [start(*INFER, *x, cwd=tmp_path / x[-1], script=ANNOUNCING) for x in joining(2)]
    (out, err), (other, noise) = map(finish, runs)
    assert [run.returncode for run in runs] == [0, 0], err + noise
    first, second = (set(re.findall(r"batch (\w+)", text)) for text in (err, noise))
    assert "contig1" in first
    assert second
    assert not first & second
    assert json.loads(out)["evidence"]["summaries"]
    assert (other, "..." in noise, list((tmp_path / "1").iterdir())) == ("", False, [])
    assert out == (tmp_path / "0" / "out" / "result.json").read_text()
    assert out == finish(start(*INFER, "--overwrite", cwd=tmp_path / "0", script=ANNOUNCING))[0]


@pytest.mark.parametrize(
    ("texts", "more", "message"),
    [
        (["no VCF", None], [], "genome.vcf"),
        pytest.param(["", ""], ["--seed", 1], "different data", marks=pytest.mark.slow),
        pytest.param(["one", "another"], [], "different data", marks=pytest.mark.slow),
        pytest.param(["", ""], ["--gap", -1], "--gap is -1", marks=pytest.mark.slow),
    ],
    ids=["bad input", "other options", "another file", "a bad option in one"],
)
def test_a_fault_ends_every_process_with_its_message(tmp_path, texts, more, message):
    runs = []
    for text, flags, own in zip(texts, joining(2), ([], more), strict=True):
        (folder := tmp_path / flags[-1]).mkdir()
        if text is not None:
            (folder / "genome.vcf").write_text(text)
            (folder / "samples.txt").write_text("a east\nb west\n")
        runs.append(start(*INFER, *own, *flags, cwd=folder))
    for run, (out, err) in zip(runs, [*map(finish, runs)], strict=True):
        assert (run.returncode, out) == (2, "")
        assert message in err.partition("error: ")[2]
    assert not list(tmp_path.glob("*/out"))


@pytest.mark.slow
def test_a_process_that_is_lost_during_a_long_read_ends_the_run_with_a_message(tmp_path):
    (tmp_path / "genome.vcf").touch()
    (tmp_path / "samples.txt").touch()
    first, other = (start(*INFER, *flags, cwd=tmp_path, script=ENDLESS) for flags in joining(2))
    next(line for line in first.stderr if "Reading" in line)
    other.kill()
    (_, err), _ = finish(first), finish(other)
    assert first.returncode == 1
    assert "another process of this distributed run was lost" in err


@pytest.mark.slow
def test_followers_outwait_a_slow_leader_and_share_its_tasks_and_faults():
    impatient = "--xla_cpu_collective_timeout_seconds=5"
    runs = [start(*flags, script=LEADING, XLA_FLAGS=impatient) for flags in joining(3)]
    first, *others = [finish(run)[0].splitlines() for run in runs]
    assert first == [
        "[(0, 0), (1, 1), (8, 2), (27, 0), (125, 1)]",
        "[(1, 0)]",
        "in process 1: ArithmeticError: 4",
        "6",
    ]
    faults = ["in process 0: in process 1: ArithmeticError: 4", "in process 0: ArithmeticError: 6"]
    assert others == [faults] * 2
