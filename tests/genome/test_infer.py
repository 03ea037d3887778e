"""`infer` as its users meet it."""

import gzip
import json
import shlex
import shutil
import zipfile
from contextlib import chdir, redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path

import demes
import numpy as np
import pytest

import iimjax
from iimjax.analyses.inference import answer, judging
from iimjax.api import inferring
from iimjax.cli.main import main
from iimjax.genomes.stored.store import open_counts
from iimjax.matching import descent, intervals
from tests.test_docs import PAGES, ROOT, blocks
from validation.genomes import Story, write_genome

TUTORIAL = ROOT / "docs" / "tutorial.md"
SPECIES = {"pop1": "east", "pop2": "west", "assume_callable": True}
# Of the README's genome, in `validation/genomes.py`.
TRUTH = {"t0": 500_000, "N1": 100_000, "N2": 50_000, "Na": 100_000}
CROSSED = -np.expm1(-0.5 / 400_000 * 100_000)


@pytest.fixture(autouse=True)
def hurried(monkeypatch):
    """Searches end a little sooner, which halves their time."""
    monkeypatch.setattr(descent, "_SETTLED", 0.3)
    monkeypatch.setattr(intervals, "_CLOSE", 0.25)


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


@pytest.mark.slow
def test_the_example_of_the_readme_and_the_tutorial(tmp_path):
    (_, install), *_ = blocks(PAGES[0], "sh")
    (tmp_path / "docs").symlink_to(ROOT / "docs")
    commands = tutorial_commands()
    assert commands["infer"] == shlex.split(install.partition("bin/iimjax")[2])
    out, err = run_in(tmp_path, commands["infer"])
    assert "testing for gene flow" in err
    # The digits depend on the release of msprime, which corrects for phase.
    for page in (PAGES[0], TUTORIAL):
        (_, shown), *_ = blocks(page, "text")
        assert shown.splitlines()[0] in out.splitlines()

    folder = tmp_path / "example"
    assert {path.name for path in folder.iterdir()} == {*inferring.FILES, "counts.zip"}
    verdict = json.loads((folder / "result.json").read_text())["verdict"]
    assert (verdict["gene_flow"], verdict["direction"]) == ("supported", "into1")
    assert verdict["p"] < 1e-4
    for name, true in (TRUTH | {"crossed_into1": CROSSED}).items():
        low, high = verdict["estimates"][name]["interval"]
        assert low < true < (high or np.inf)
        assert verdict["estimates"][name]["estimate"] == pytest.approx(true, rel=0.4)
    assert {"east", "west"} <= {deme.name for deme in demes.load(folder / "history.yaml").demes}
    assert iimjax.load(folder / "result.json").genome.simulated_loci > 0
    run_in(tmp_path, commands["plot"])
    assert (tmp_path / commands["plot"][-1]).read_bytes().startswith(b"%PDF")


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
    """One diploid of each species, marked as phased so that nothing is simulated."""
    folder = tmp_path_factory.mktemp("clean")
    vcf, options = genome(folder, Story(diploids=1, ratio=0.3, split=3), 2_000_000)
    phased = folder / "phased.vcf"
    phased.write_bytes(gzip.decompress(vcf.read_bytes()).replace(b"/", b"|"))
    return phased, options


def test_a_clean_split_has_an_upper_limit(clean):
    vcf, options = clean
    result = iimjax.infer(vcf, **options)
    verdict = result.verdict
    assert (verdict.gene_flow, verdict.model) == ("not supported", "isolation")
    assert verdict.estimates["crossed"].estimate == 0
    assert 0 < verdict.estimates["crossed"].interval[1] < 0.2
    assert result.genome.simulated_loci == 0
    assert verdict.estimates["t0"].unit == "differences per site"
    assert verdict.estimates["t0"].estimate == pytest.approx(0.012, rel=0.2)


@pytest.mark.slow
def test_a_seed_decides_the_whole_result(clean):
    vcf, options = clean
    assert iimjax.infer(vcf, **options).to_json() == iimjax.infer(vcf, **options).to_json()


def test_a_seed_decides_the_guess_at_phase_and_its_correction(tmp_path, monkeypatch):
    """No later step but the test draws numbers, and it takes the same seed."""
    vcf, options = genome(tmp_path, Story(diploids=2, ratio=0.1), 500_000)

    def stop(_plan, tally, bias, _roughness):
        raise StopIteration(np.append(tally.sums, bias.sums))

    monkeypatch.setattr(judging, "Target", stop)
    monkeypatch.setattr(judging, "_ROUGH_LOCI", 1)
    sums = []
    for seed in (1, 1, 2):
        with pytest.raises(StopIteration) as end:
            iimjax.infer(vcf, **options, seed=seed)
        sums.append(end.value.value.tolist())
    assert sums[0] == sums[1] != sums[2]


@pytest.mark.slow
def test_data_that_no_history_explains_get_no_estimates(clean, tmp_path, monkeypatch):
    """East is heterozygous at every 50th site, as no chance mutations would make it."""
    monkeypatch.setattr(descent, "_STEPS", 3)  # a search for what is not there takes long
    vcf, options = clean
    lines = vcf.read_text().splitlines(keepends=True)
    records = {(line.split()[0], int(line.split()[1])): line for line in lines if line[0] != "#"}
    for contig in {name for name, _ in records}:
        for at in range(1, 100_000, 50):
            records[contig, at] = f"{contig}\t{at}\t.\tA\tC\t.\t.\t.\tGT\t0|1\t0|0\n"
    odd = tmp_path / "odd.vcf"
    odd.write_text(
        "".join([x for x in lines if x[0] == "#"] + [records[x] for x in sorted(records)])
    )
    verdict = iimjax.infer(odd, **options, insist=True).verdict
    assert (verdict.gene_flow, verdict.p, verdict.model) == ("inconclusive", None, None)
    assert "No model fits" in verdict.reason
    assert verdict.estimates["t0"].estimate is None


@pytest.fixture
def small(tmp_path, monkeypatch):
    """Too small for a verdict, and so quick; nor are its figures drawn."""
    monkeypatch.setattr(inferring, "write_outputs", lambda x, to: x.save(to / "result.json"))
    return genome(tmp_path, Story(diploids=2, ratio=0.1), 100_000)


def test_too_few_data_are_inconclusive(small):
    vcf, options = small
    result = iimjax.infer(vcf, **options, block_length=[400, 100], gap=100)
    assert result.verdict.gene_flow == "inconclusive"
    assert "200 loci of 400 sites" in result.verdict.reason
    with pytest.raises(iimjax.InputError, match="--min-sites is 9,000"):
        iimjax.infer(vcf, **options, min_sites=9000)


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
        (lambda x: x, "too few"),
        (lambda x: [*x[:10], x[14], *x[11:14], "./."], "'east2' is much more like west"),
        (lambda x: [*x[:14], f"{x[14][0]}/{x[11][2]}"], "'west3' is much more like east"),
        (lambda x: x if x[0] != "contig3" or not 5000 < int(x[1]) < 11_000 else [], "--callable"),
        (lambda x: [*x[:9], *(f"{call[0]}/{call[0]}" for call in x[9:])], "--inbred"),
    ],
    ids=["sound", "mislabelled", "hybrid", "hole", "inbred"],
)
@pytest.mark.filterwarnings("ignore::iimjax.DataWarning")
def test_faults_that_pass_for_gene_flow_bar_a_verdict(threes, change, reason):
    vcf, options = threes
    result = iimjax.infer(rewritten(vcf, change), **options, block_length=8000)
    assert reason in result.verdict.reason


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
        patch.setattr(answer, "survey", interrupt)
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
    assert (again.genome, again.scale.time) == (first.genome, "generations")
    assert (tmp_path / "two" / "counts.zip").exists()
    with pytest.raises(iimjax.InputError, match="another --inbred"):
        iimjax.infer(tmp_path / "one", inbred=True)

    counts = tmp_path / "two" / "counts.zip"
    counts.write_bytes(counts.read_bytes()[:-30])
    with pytest.raises(iimjax.InputError, match="damaged"):
        iimjax.infer(tmp_path / "two")
    with zipfile.ZipFile(counts, "w") as archive:
        archive.writestr("about.json", '{"format": 2}')
    with pytest.raises(iimjax.InputError, match="format 2"):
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
