"""`infer` as its users meet it."""

import csv
import gzip
import json
import shlex
import shutil
import sys
import zipfile
from contextlib import chdir, redirect_stderr, redirect_stdout
from dataclasses import replace
from io import StringIO
from pathlib import Path

import demes
import msprime
import numpy as np
import pytest

import iimjax
from iimjax.api import inferring
from iimjax.cli.main import main
from iimjax.genomes import answer
from iimjax.genomes.stored.store import FORMAT, open_counts
from iimjax.report.wording import number
from tests.test_docs import PAGES, ROOT, blocks
from validation import genomes
from validation.genomes import Story, write_genome

TUTORIAL = ROOT / "docs" / "tutorial.md"
SPECIES = {"pop1": "east", "pop2": "west", "assume_callable": True}
# Of the README's genome, in `validation/genomes.py`.
TRUTH = {
    "t0": 500_000,
    "t1": 100_000,
    "N1": 100_000,
    "N2": 50_000,
    "Na": 100_000,
    "m_into1": 0.5 / 400_000,
    "crossed_into1": -np.expm1(-0.5 / 400_000 * 100_000),
}


def tutorial_commands():
    """The arguments of those that are too slow for the test of every page, by command."""
    lines = "".join(code for _, code in blocks(TUTORIAL, "sh")).replace("\\\n", "").splitlines()
    return {words[1]: words[1:] for words in map(shlex.split, lines) if words[0] == "iimjax"}


def run_in(folder, arguments):
    out, err = StringIO(), StringIO()
    with (
        chdir(folder),
        redirect_stdout(out),
        redirect_stderr(err),
        pytest.raises(SystemExit) as end,
    ):
        main(arguments)
    assert not end.value.code, err.getvalue()
    return out.getvalue(), err.getvalue()


@pytest.mark.slow
def test_the_tutorial_chooses_the_simulated_model(tmp_path):
    (tmp_path / "docs").symlink_to(ROOT / "docs")
    [(_, count)] = blocks(TUTORIAL, "console")
    run_in(tmp_path, shlex.split(count)[2:])
    assert "Best model: secondary-contact" in run_in(tmp_path, tutorial_commands()["fit"])[0]


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    """The folder of the tutorial's example, and what the command printed on each stream."""
    home = tmp_path_factory.mktemp("tutorial")
    (home / "docs").symlink_to(ROOT / "docs")
    return home / "example", *run_in(home, tutorial_commands()["infer"])


@pytest.mark.slow
def test_the_example_of_the_readme_and_the_tutorial(example):
    (folder, out, err), commands = example, tutorial_commands()
    (_, install), *_ = blocks(PAGES[0], "sh")
    assert commands["infer"] == shlex.split(install.partition("bin/iimjax")[2])
    assert "testing for gene flow" in err
    for page in (PAGES[0], TUTORIAL):  # the last digits may depend on the processor
        (_, shown), *_ = blocks(page, "text")
        assert shown.splitlines()[0] in out.splitlines()

    files = {*inferring.FILES, "counts.zip"} - {"left-out.bed"}
    assert {path.name for path in folder.iterdir()} == files
    verdict = json.loads((folder / "result.json").read_text())["verdict"]
    assert (verdict["gene_flow"], verdict["direction"]) == ("supported", "into1")
    assert verdict["p"] < 1e-3
    for name, true in TRUTH.items():
        low, high = verdict["estimates"][name]["interval"]
        assert low < true < (high or np.inf)
        assert verdict["estimates"][name]["estimate"] == pytest.approx(true, rel=0.4)
    run_in(folder.parent, commands["plot"])
    assert (folder.parent / commands["plot"][-1]).read_bytes().startswith(b"%PDF")


@pytest.mark.slow
def test_the_sentences_the_table_and_the_graph_tell_one_history(example):
    folder, out, _ = example
    result, graph = iimjax.load(folder / "result.json"), demes.load(folder / "history.yaml")
    estimates = {name: each.estimate for name, each in result.verdict.estimates.items()}

    [flow] = graph.migrations
    assert (flow.source, flow.dest, flow.end_time) == ("west", "east", 0)
    in_graph = {
        "t0": graph["east"].start_time,
        "t1": flow.start_time,
        "N1_today": graph["east"].size_at(0),
        "N2_today": graph["west"].size_at(0),
        "m_into1": flow.rate,
        "m_into2": 0,
    }
    today, apart = result.history[0], [each for each in result.history if each.migrants]
    in_history = {
        "t0": apart[-1].start,
        "t1": max(each.start for each in apart if any(each.migrants)),
        "N1_today": today.sizes[0],
        "N2_today": today.sizes[1],
        "m_into1": today.migrants[0] / (4 * today.sizes[0]),
        "m_into2": today.migrants[1] / (4 * today.sizes[1]),
    }
    with (folder / "estimates.tsv").open() as file:
        rows = {row["name"]: row["estimate"] for row in csv.DictReader(file, delimiter="\t")}
    told = {name: estimates[name] for name in in_graph}
    assert in_graph == pytest.approx(told, rel=1e-4)
    assert in_history == pytest.approx(told, rel=1e-4)
    assert {name: float(rows[name]) for name in told} == pytest.approx(told, rel=1e-3)

    words = " ".join(out.split())
    assert f"split about {number(told['t0'], 3)} years ago" in words
    assert f"isolation that ended about {number(told['t1'], 3)} years ago" in words
    assert f"{number(told['m_into1'], 3)} per generation into east" in words
    assert "and 0 per generation into west" in words


def genome(folder, story, sites):
    vcf, populations = folder / "genome.vcf.gz", folder / "samples.txt"
    write_genome(story, sites, 1, vcf, populations)
    return vcf, SPECIES | {"populations": populations}


def rewritten(vcf, change):
    """A copy in which each record's cells are changed; one that is left with none is dropped."""
    lines = gzip.decompress(vcf.read_bytes()).decode().splitlines()
    rows = (line.split("\t") if line[0] == "#" else change(line.split("\t")) for line in lines)
    copy = vcf.with_name("changed.vcf")
    copy.write_text("".join("\t".join(row) + "\n" for row in rows if row))
    return copy


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    """A split without gene flow, in one diploid of each species, and its result."""
    story = Story(diploids=1, ratio=0.3, split=3)
    vcf, options = genome(tmp_path_factory.mktemp("clean"), story, 2_000_000)
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "msprime", None)  # infer must do without it
        return vcf, options, iimjax.infer(vcf, **options)


def test_a_clean_split_has_an_upper_limit(clean):
    verdict = clean[2].verdict
    assert (verdict.gene_flow, verdict.model) == ("not supported", "isolation")
    assert verdict.estimates["crossed"].estimate == 0
    assert 0 < verdict.estimates["crossed"].interval[1] < 0.2
    assert verdict.estimates["t0"].unit == "differences per site"
    assert verdict.estimates["t0"].estimate == pytest.approx(0.012, rel=0.2)


@pytest.mark.slow
def test_a_seed_decides_the_whole_result(clean):
    vcf, options, result = clean
    assert iimjax.infer(vcf, **options).to_json() == result.to_json()


@pytest.mark.slow
def test_phase_changes_nothing(clean):
    vcf, options, result = clean
    rng = np.random.default_rng(1)
    phased = rewritten(
        vcf, lambda x: x[:9] + ["|".join(rng.permutation(c.split("/"))) for c in x[9:]]
    )
    assert "1|0" in phased.read_text()
    other = iimjax.infer(phased, **options)
    assert replace(other, provenance=result.provenance).to_json() == result.to_json()


def with_a_ghost(folder, contigs):
    """A tenth of east came lately from a species ten times as old as the split."""
    story, rng = Story(split=1, contig=20_000), np.random.default_rng(1)
    history = genomes.demography(story)
    history.add_population(name="ghost", initial_size=genomes.N)
    history.add_mass_migration(story.generations / 20, source="east", dest="ghost", proportion=0.1)
    history.add_mass_migration(
        story.generations * 10, source="ghost", dest="ancestor", proportion=1
    )
    history.sort_events()
    samples, members = genomes.sampled(story, folder / "samples.txt")
    names = [f"contig{i + 1}" for i in range(contigs)]
    lines = [genomes.vcf_header(names, story.contig, members)]
    for seed, name in enumerate(names, 1):
        trees = msprime.sim_ancestry(
            samples,
            demography=history,
            sequence_length=story.contig,
            recombination_rate=genomes.MUTATION_RATE / 2,
            random_seed=seed,
        )
        mutated = msprime.sim_mutations(trees, genomes.MUTATION_RATE, random_seed=seed)
        lines += genomes.records(name, mutated, 0, rng)
    (folder / "genome.vcf").write_text("".join(lines))
    return folder / "genome.vcf", SPECIES | {"populations": folder / "samples.txt"}


@pytest.mark.slow
def test_a_gross_misfit_names_its_summaries_and_a_cause_and_still_dates_the_split(tmp_path):
    (vcf, options), folder = with_a_ghost(tmp_path, 400), tmp_path / "out"
    result = iimjax.infer(vcf, folder, **options, mutation_rate_per_site=genomes.MUTATION_RATE)
    verdict = result.verdict
    assert (verdict.gene_flow, verdict.p, verdict.model) == ("inconclusive", None, None)
    assert {each.estimate for each in verdict.estimates.values()} == {None}

    worst = max(result.evidence.summaries, key=lambda each: abs(each.residual))
    assert verdict.reason.startswith("No model fits")
    assert worst.name in verdict.reason
    assert f"({worst.residual:+.1f})" in verdict.reason
    assert "likeliest cause is genes from a third, unsampled species" in verdict.reason

    rough = result.genome.rough_split
    assert rough.estimate == pytest.approx(200_000, rel=0.3)
    assert rough.interval[1] > 200_000
    files = {"counts.zip", "fit.pdf", "fit.png", "report.html", "result.json"}
    assert {path.name for path in folder.iterdir()} - {"left-out.bed"} == files


@pytest.fixture
def small(tmp_path, monkeypatch):
    """Too small for a verdict, and so quick; nor are its figures drawn."""
    monkeypatch.setattr(inferring, "write_outputs", lambda x, to: x.save(to / "result.json"))
    return genome(tmp_path, Story(diploids=2, ratio=0.1), 100_000)


def test_too_few_data_are_inconclusive(small):
    vcf, options = small
    result = iimjax.infer(vcf, **options)
    assert result.verdict.gene_flow == "inconclusive"
    assert f"too few: they make {result.genome.stretches} stretches" in result.verdict.reason
    fewer = iimjax.infer(vcf, **options, block_length=100, gap=400)
    assert fewer.genome.sites == 20_000
    assert f"{fewer.genome.variable_sites} of the 20,000 sites vary" in fewer.verdict.reason


def test_one_sequence_of_each_species_gives_only_their_divergence(tmp_path):
    vcf, options = genome(tmp_path, Story(diploids=1, ploidy=1), 500_000)
    result = iimjax.infer(vcf, **options)
    assert "only one sequence of each species" in result.verdict.reason
    assert result.genome.diversities == (None, None)
    assert result.genome.divergence == result.genome.variable_sites / 500_000
    rough = result.genome.rough_split
    assert (rough.estimate, rough.interval) == (None, (None, result.genome.divergence))


def test_samples_of_one_population_are_called_that(tmp_path):
    vcf, options = genome(tmp_path, Story(split=1e-6, contig=10_000), 1_500_000)
    result = iimjax.infer(vcf, **options)
    assert "east and west are one population" in result.verdict.reason
    assert result.genome.fst == pytest.approx(0, abs=0.02)
    assert result.evidence is None


def test_a_genome_that_never_recombines_is_one_genealogy(tmp_path):
    vcf, options = genome(tmp_path, Story(ratio=0, contig=1_000_000), 1_000_000)
    result = iimjax.infer(vcf, **options, insist=True)
    assert "one genealogy" in result.verdict.reason
    assert result.genome.relatives == ()


@pytest.mark.slow
def test_one_genealogy_of_one_diploid_each_gets_no_estimates(tmp_path):
    vcf, options = genome(tmp_path, Story(diploids=1, ratio=0, contig=2_000_000), 2_000_000)
    verdict = iimjax.infer(vcf, **options).verdict
    assert "one genealogy" in verdict.reason
    assert verdict.estimates["t0"].estimate is None


def test_a_file_without_singletons_is_judged_only_if_the_user_insists(tmp_path):
    vcf, options = genome(tmp_path, Story(diploids=2), 100_000)
    filtered = rewritten(vcf, lambda x: x if 1 < "".join(x[9:]).count("1") < 7 else [])
    for insist, reason in ((False, "singletons"), (True, "too few")):
        with pytest.warns(iimjax.DataWarning, match="singletons"):
            assert reason in iimjax.infer(filtered, **options, insist=insist).verdict.reason


def test_heterozygous_codes_are_not_lost_unnoticed(tmp_path):
    (fasta := tmp_path / "locus.fa").write_text(f">a\nR{'ACGT' * 99}\n>b\nA{'ACGT' * 99}\n")
    options = {"populations": {"a": "east", "b": "west"}, "pop1": "east", "pop2": "west"}
    with pytest.warns(iimjax.DataWarning):
        assert "--diploid-rows" in iimjax.infer(fasta, **options).verdict.reason
    assert "too few" in iimjax.infer(fasta, **options, diploid_rows=True).verdict.reason


@pytest.fixture(scope="module")
def threes(tmp_path_factory):
    """Three diploids of each species, on twenty contigs."""
    return genome(tmp_path_factory.mktemp("threes"), Story(diploids=3, contig=20_000), 400_000)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda x: x, "sound"),
        (lambda x: [*x[:10], x[14], *x[11:14], "./."], "'east2' is much more like west"),
        (lambda x: [*x[:14], f"{x[14][0]}/{x[11][2]}"], "'west3' is much more like east"),
        (lambda x: x if x[0] != "contig3" or not 5000 < int(x[1]) < 11_000 else [], "--callable"),
    ],
    ids=["sound", "mislabelled", "hybrid", "hole"],
)
@pytest.mark.filterwarnings("ignore::iimjax.DataWarning")
def test_faults_that_pass_for_gene_flow_bar_a_verdict(threes, unfitted, change, reason):
    vcf, options = threes
    assert reason in iimjax.infer(rewritten(vcf, change), **options).verdict.reason


@pytest.fixture
def unfitted(monkeypatch):
    """Data that pass every check stop short of the fit, with the reason "sound"."""
    checks = answer.reasons.before_fitting
    monkeypatch.setattr(answer.reasons, "before_fitting", lambda *x: checks(*x) or "sound")


@pytest.fixture(scope="module")
def fours(tmp_path_factory):
    """Four diploids of each species, with sites enough for a verdict and to tell relatives."""
    return genome(tmp_path_factory.mktemp("fours"), Story(contig=10_000), 1_000_000)


def test_inbreeding_gets_a_note_and_bars_no_verdict(fours, unfitted):
    vcf, options = fours
    rng = np.random.default_rng(1)

    def selfed(x):
        return [*x[:9], *("/".join([rng.choice(c.split("/"))] * 2) for c in x[9:13]), *x[13:]]

    result = iimjax.infer(rewritten(vcf, selfed), **options)
    assert result.verdict.reason == "sound"
    [note] = [each for each in result.notes if "FIS" in each]
    assert "east are less heterozygous than expected (FIS 1.00)" in note


def test_a_duplicate_and_a_child_are_named_and_left_out(fours, unfitted, tmp_path):
    vcf, options = fours
    rng = np.random.default_rng(1)

    def related(x):
        """east2 is east1 again, and west4 is a child of west3 and of the west4 that it replaces."""
        child = "/".join(rng.choice(parent.split("/")) for parent in x[15:17])
        return [*x[:10], x[9], *x[11:16], child]

    assert iimjax.infer(vcf, **options).genome.relatives == ()
    result = iimjax.infer(rewritten(vcf, related), **options)
    twins, family = result.genome.relatives
    assert (twins.samples, twins.relation) == (("east1", "east2"), "duplicates")
    assert (family.samples, family.relation) == (("west3", "west4"), "first-degree relatives")
    assert (twins.kinship, family.kinship) == pytest.approx((0.5, 0.25), abs=0.04)
    assert (twins.left_out, family.left_out) == ("east2", "west4")
    assert (result.verdict.reason, result.genome.individuals) == ("sound", (3, 3))
    assert "1 pair of duplicates, 1 pair of first-degree relatives" in str(result)
    result.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "east1 and east2" in page
    assert "west3 and west4" in page


def paralogues(folder, story, sites):
    """The genome, and the contig, start and end of each of its collapsed duplications."""
    segments = genomes.duplicated_segments(story, sites, 1)
    spans = [(name, each.start, each.stop) for name, own in segments.items() for each in own]
    return *genome(folder, story, sites), spans


def overlaps(span, others):
    return any(
        span[0] == chrom and span[1] < end and start < span[2] for chrom, start, end in others
    )


def test_collapsed_paralogues_are_left_out_and_listed(tmp_path, unfitted):
    vcf, options, spans = paralogues(tmp_path, Story(ratio=0.3, duplicated=0.02), 1_000_000)
    found = iimjax.infer(vcf, tmp_path / "out", **options).genome
    listed = [(each.chrom, each.start, each.end) for each in found.left_out_windows]
    assert spans
    assert [each for each in spans if not overlaps(each, listed)] == []
    reasons = [each.reason for each in found.left_out_windows]
    for span, reason in zip(listed, reasons, strict=True):
        assert overlaps(span, spans) or reason == "beside a paralogue"
    assert found.sites > 900_000
    assert found.sites == 1_000_000 - sum(end - start for _, start, end in listed)
    rows = [line.split("\t") for line in (tmp_path / "out/left-out.bed").read_text().splitlines()]
    assert [(chrom, int(start), int(end)) for chrom, start, end, _ in rows] == listed


@pytest.mark.slow
def test_scan_skips_the_windows_that_infer_left_out(tmp_path):
    story = Story(ratio=0.3, flow=(0.5, 0.5), duplicated=0.01)
    vcf, options, spans = paralogues(tmp_path, story, 2_000_000)
    result = iimjax.infer(vcf, tmp_path / "out", **options)
    assert result.verdict.gene_flow == "supported"
    listed = [(each.chrom, each.start, each.end) for each in result.genome.left_out_windows]
    windows = iimjax.scan(tmp_path / "out", window=20_000, simulations=500).to_frame()
    skipped = windows[windows.status == "left out"]
    places = list(zip(skipped.chrom, skipped.start, skipped.end, strict=True))
    assert places
    assert [each for each in places if not overlaps(each, listed)] == []
    assert [each for each in spans if not overlaps(each, places)] == []
    assert skipped.flow_factor.isna().all()
    assert windows.sites.sum() == result.genome.sites < 2_000_000
    assert (windows.status == "ordinary").mean() > 0.8


def test_scan_names_the_extra_that_it_lacks(clean, tmp_path, command, monkeypatch):
    clean[2].save(tmp_path / "result.json")
    (tmp_path / "counts.zip").touch()
    monkeypatch.setitem(sys.modules, "msprime", None)
    run = command("scan", tmp_path, "--window", 50_000, "-o", tmp_path / "windows.tsv")
    assert run.status
    assert "needs msprime" in run.err
    assert 'pip install ".[simulate]"' in run.err


def test_no_calls_at_variants_leave_the_diversities_as_they_are(small):
    vcf, options = small
    whole = iimjax.infer(vcf, **options).genome
    rng = np.random.default_rng(1)
    holed = rewritten(vcf, lambda x: x[:9] + ["./." if rng.random() < 0.25 else c for c in x[9:]])
    result = iimjax.infer(holed, **options)
    assert result.genome.divergence == pytest.approx(whole.divergence, rel=0.1)
    assert not any("too low" in note for note in result.notes)
    assert any("All figures allow for that" in note for note in result.notes)


def test_a_folder_keeps_its_options_but_yields_to_its_sequences(small, tmp_path):
    vcf, options = small
    iimjax.infer(vcf, tmp_path, **options, seed=5, mutation_rate_per_site=1e-8)
    again = iimjax.infer(tmp_path, generation_time=2)
    assert (again.provenance.options["seed"], again.scale.time) == (5, "years")
    assert iimjax.infer(tmp_path / "counts.zip").scale.mutation_rate_per_site is None
    write_genome(Story(diploids=2, ratio=0.1, contig=50_000), 100_000, 2, vcf, tmp_path / "b.txt")
    assert iimjax.infer(tmp_path, **options).genome.contigs == 2


def test_a_result_is_not_overwritten_unasked(small, tmp_path):
    (vcf, options), folder = small, tmp_path / "out"
    iimjax.infer(vcf, folder, **options)
    before = (folder / "result.json").read_bytes()
    with pytest.raises(iimjax.InputError, match="--overwrite"):
        iimjax.infer(vcf, folder, **options, seed=1)
    assert (folder / "result.json").read_bytes() == before
    iimjax.infer(vcf, folder, **options, seed=1, overwrite=True)
    assert iimjax.load(folder / "result.json").provenance.options["seed"] == 1

    (tmp_path / "estimates.tsv").write_text("mine")
    with pytest.raises(iimjax.InputError, match=r"estimates\.tsv"):
        iimjax.infer(vcf, tmp_path, **options)


def test_an_interrupted_run_resumes_unless_the_input_has_changed(small, tmp_path, monkeypatch):
    (vcf, options), folder, reads = small, tmp_path / "out", []
    count = inferring.count_genome
    monkeypatch.setattr(inferring, "count_genome", lambda *x: reads.append(count(*x)))

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(answer, "prepare", interrupt)
        iimjax.infer(vcf, folder, **options)
    first = iimjax.infer(vcf, folder, **options)
    assert len(reads) == 1
    write_genome(Story(diploids=2, ratio=0.1), 100_000, 2, vcf, tmp_path / "other.txt")
    assert iimjax.infer(vcf, folder, **options, overwrite=True).genome != first.genome


def test_the_folder_serves_without_the_sequences(small, tmp_path):
    vcf, options = small
    first = iimjax.infer(vcf, tmp_path / "one", **options)
    vcf.unlink()
    again = iimjax.infer(tmp_path / "one", tmp_path / "two", mutation_rate_per_site=1e-8)
    assert replace(again.genome, rough_split=first.genome.rough_split) == first.genome
    assert (again.scale.time, again.genome.rough_split.unit) == ("generations", "generations")
    assert (tmp_path / "two" / "counts.zip").exists()
    with pytest.raises(iimjax.InputError, match="another --inbred"):
        iimjax.infer(tmp_path / "one", inbred=True)

    counts = tmp_path / "two" / "counts.zip"
    counts.write_bytes(counts.read_bytes()[:-30])
    with pytest.raises(iimjax.InputError, match="damaged"):
        iimjax.infer(tmp_path / "two")
    with zipfile.ZipFile(counts, "w") as archive:
        archive.writestr("about.json", json.dumps({"format": FORMAT + 1}))
    with pytest.raises(iimjax.InputError, match=f"format {FORMAT + 1}"):
        iimjax.infer(tmp_path / "two")


def test_stored_counts_and_results_still_open(tmp_path):
    stored = Path(__file__).parent / "format-1"
    shutil.copytree(stored, tmp_path / "old")
    with open_counts(stored / "counts.zip") as counts:
        assert len(counts[0].variable) == iimjax.load(stored / "result.json").genome.variable_sites
    assert iimjax.infer(tmp_path / "old").genome.sites == 20_000


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"trim": 5}, "leave out --trim"),
        ({"generation_time": 2}, "--mutation-rate-per-site"),
        ({"block_length": [400, 200, 100]}, "one or two"),
        ({"populations": None}, "with --populations"),
        ({"assume_callable": False}, "callable"),
    ],
)
def test_bad_options_are_refused_and_leave_no_folder(small, tmp_path, changes, message):
    vcf, options = small
    with pytest.raises(iimjax.InputError, match=message):
        iimjax.infer(vcf, tmp_path / "out", **options | changes)
    assert not (tmp_path / "out").exists()
