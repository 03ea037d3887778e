"""What release 0.1.0 promised, and the names, arguments and flags of every release.

Each release's own code wrote the files in its folder: never rewrite them.
"""

import inspect
import json
import shutil
from operator import attrgetter
from pathlib import Path

import pytest
import typer

import iimjax
from iimjax.cli.main import app

RELEASE = Path(__file__).with_name("0.1.0")
INTERFACE = json.loads((RELEASE / "interface.json").read_text())
INTERFACES = {
    file.parent.name: json.loads(file.read_text())
    for file in sorted(RELEASE.parent.glob("*/interface.json"))
}
HISTOGRAM = RELEASE / "histogram.tsv.gz"
STUDY = [
    *("study", "--model", "im", "--set", "V=6", "theta=3", "theta_a=4", "M=0.3"),
    *("--loci", "11=800", "12=800", "--fit", "isolation", "--fit", "im", "--seed", 1, "--json"),
]


def stored(name):
    return json.loads((RELEASE / name).read_text())


def assert_alike(now, then, **tolerance):
    """The same JSON, but for small differences in the numbers."""
    if isinstance(then, dict):
        assert list(now) == list(then)
        now, then = list(now.values()), list(then.values())
    if isinstance(then, list):
        for both in zip(now, then, strict=True):
            assert_alike(*both, **tolerance)
    else:
        assert now == (pytest.approx(then, **tolerance) if isinstance(then, float) else then)


def promised(part):
    return [(release, name) for release, each in INTERFACES.items() for name in each[part]]


@pytest.mark.parametrize("release", INTERFACES)
def test_the_names_and_attributes_are_still_there(release):
    assert set(INTERFACES[release]["names"]) <= set(iimjax.__all__)
    for name, attributes in INTERFACES[release]["attributes"].items():
        public = getattr(iimjax, name)
        fields = {field for each in public.__mro__ for field in inspect.get_annotations(each)}
        assert set(attributes) <= fields | set(dir(public))


@pytest.mark.parametrize(("release", "name"), promised("functions"))
def test_a_function_takes_the_same_arguments_with_the_same_defaults(release, name):
    then = INTERFACES[release]["functions"][name]
    now = dict(inspect.signature(attrgetter(name)(iimjax)).parameters)
    now.pop("self", None)
    positional = [argument for argument, facts in then.items() if facts["positional"]]
    assert list(now)[: len(positional)] == positional
    assert all(now[each].kind is inspect.Parameter.POSITIONAL_OR_KEYWORD for each in positional)
    for argument, facts in then.items():
        if "default" in facts:
            assert json.loads(json.dumps(now[argument].default)) == facts["default"]
    added = [each for each in now.values() if each.name not in then]
    assert all(each.default is not each.empty or each.kind is each.VAR_KEYWORD for each in added)


@pytest.mark.parametrize(("release", "name"), promised("flags"))
def test_a_command_takes_the_same_flags(release, name):
    then = INTERFACES[release]["flags"][name]
    command = typer.main.get_command(app).commands[name]
    now = {flag: each for each in command.params for flag in each.opts if flag.startswith("-")}
    assert all(now[flag].is_flag == facts["switch"] for flag, facts in then.items())
    assert all(then[flag]["required"] for flag, each in now.items() if each.required)


def test_the_options_of_a_fit_have_the_same_defaults(command):
    document = json.loads(command("fit", HISTOGRAM, "--json").out)
    for options in (
        document["provenance"]["options"],
        iimjax.compare(HISTOGRAM).provenance.options,
        iimjax.compare(HISTOGRAM, **INTERFACE["options"] | {"replicates": None}).provenance.options,
    ):
        assert options.items() >= INTERFACE["options"].items()
        assert options["models"] == ["isolation", "im", "iim-constant", "iim"]


@pytest.mark.parametrize("name", ["nine", "profile", "gamma", "goodness", "study"])
def test_a_result_opens_whole(name):
    loaded = iimjax.load(RELEASE / f"{name}.json")
    assert json.loads(loaded.to_json()) == stored(f"{name}.json")
    assert not loaded.to_frame().empty
    assert str(loaded)


def test_the_nine_models_give_the_same_json_and_numbers(command):
    clock = ("--mutation-rate", 1e-6, "--generation-time", 2)
    [now] = json.loads(command("fit", HISTOGRAM, "--model", "all", *clock, "--json").out)[
        "datasets"
    ]
    [then] = stored("nine.json")["datasets"]
    assert (now["best"], list(now["fits"])) == (then["best"], list(then["fits"]))
    for name, old in then["fits"].items():
        new = now["fits"][name]
        assert (list(new), new["model"]) == (list(old), old["model"])
        assert new["loglik"] == pytest.approx(old["loglik"], rel=0, abs=1e-6)
        for part in ("parameters", "natural"):
            assert_alike(new[part], old[part], rel=2e-3)
    assert_alike(now["tests"], then["tests"], rel=1e-5, abs=1e-5)


def test_a_stored_fit_can_still_be_tested_against_its_loci():
    goodness = iimjax.goodness_of_fit(
        iimjax.load(RELEASE / "profile.json"), HISTOGRAM, replicates=0
    )
    assert goodness.statistic == pytest.approx(stored("goodness.json")["statistic"], rel=1e-5)


def test_a_study_resumes_from_its_checkpoint(command, tmp_path):
    checkpoint = Path(shutil.copy(RELEASE / "checkpoint.jsonl", tmp_path))
    header, *replicates = checkpoint.read_text().splitlines(keepends=True)
    checkpoint.write_text(header + "".join(replicates[:2]))
    now = json.loads(command(*STUDY, "--replicates", 3, "--checkpoint", checkpoint).out)
    then = stored("study.json")
    assert now["replicates"][:2] == then["replicates"][:2]
    assert_alike(now["parameters"], then["parameters"], abs=1e-3)
    assert now["provenance"]["options"].items() >= then["provenance"]["options"].items()


@pytest.mark.parametrize("name", ["simulated.csv", "counted.csv", "histogram.tsv.gz"])
def test_a_table_opens_whole(name, tmp_path):
    iimjax.write_loci(iimjax.read_loci(RELEASE / name), tmp_path / name)
    assert (tmp_path / name).read_bytes() == (RELEASE / name).read_bytes()


def test_a_seed_simulates_the_same_table(command):
    history = "T1=2,theta1=4,theta2=1.5,M_into1=0.5,M_into2=0.1,V=6,theta1_early=1,"
    history += "theta2_early=3,M_into1_early=0.05,M_into2_early=0.3,theta_a=3"
    design = ("--loci", "11=40,22=40,12=40", "--rate-shape", 3, "--seed", 1)
    run = command("simulate", "--model", "gim", "--set", history, *design, "-o", "-")
    assert run.out == (RELEASE / "simulated.csv").read_text()


def test_the_same_alignments_give_the_same_table(command):
    """The populations' names follow the columns of the release, none of which has moved."""
    names = ("--pop1", "east", "--pop2", "west", "--outgroup", "far")
    inputs = (RELEASE / "loci.phy", "--populations", RELEASE / "populations.txt")
    rows = [x.rsplit(",", 2) for x in command("count", *inputs, *names, "-o", "-").out.splitlines()]
    assert [row[0] for row in rows] == (RELEASE / "counted.csv").read_text().splitlines()
    assert rows[0][1:] == ["pop_a", "pop_b"]
