"""The fixed list of simulated genomes on which `infer` is judged, and the files of each."""

import hashlib
import os
import zlib
from itertools import zip_longest
from pathlib import Path
from typing import Any, NamedTuple

from validation.genomes import MUTATION_RATE, SPECIES, Story, short_loci, write_genome

_REVISION = 1  # raise it when the same story and seed come to give another genome

EVERYTHING = "size", "recombination", "mutation"
_SELECTED = Story(ratio=0.5, contig=250_000)
_RAD = Story(locus=150, missing=0.15, diploids=8)
_LINKED = {"ratio": 0.3, "contig": 2_000_000}
_CHEAP = {"ratio": 0.5, "contig": 50_000}

# The histories without gene flow, by class.
ISOLATED = {
    "constant sizes": {
        "equal sizes": Story(),
        "unequal sizes": Story(sizes=(2, 0.3, 1)),
        "young split": Story(split=0.3, sizes=(1, 0.5, 1)),
        "ratio 3": Story(ratio=3, contig=50_000),
        "old split": Story(split=8, sizes=(1, 1.5, 1), ratio=0.5, diploids=3),
        "ratio 0.3, long contigs": Story(ratio=0.3, contig=500_000),
        "linked chromosomes": Story(**_LINKED),
        "ten diploids": Story(diploids=10, split=0.7, ratio=2, contig=50_000),
    },
    "changing sizes": {
        "growth": Story(sizes=(3, 2, 0.7), growth=(10, 4)),
        "bottleneck": Story(bottleneck=(0.2, 0.3, 0.1)),
        "ancestor shrank": Story(sizes=(1, 1, 0.5), ancestor_before=(0.5, 2)),
        "ancestor grew": Story(sizes=(1, 1, 2), ancestor_before=(0.7, 0.5), diploids=2),
    },
    "uneven genome": {
        "all uneven": Story(uneven=EVERYTHING, missing=0.05),
        "hot sites": Story(hot_sites=True, contig=50_000),
        "uneven mutation, outgroup": Story(uneven=("mutation",), outgroup=True, diploids=2),
        "uneven size": Story(uneven=("size",), split=1, diploids=5),
    },
    "messy data": {
        "missing calls": Story(missing=0.2, sizes=(0.5, 1, 1.5), diploids=6),
        "holes": Story(holes=0.4),
        "duplications": Story(duplicated=0.01),
        "RAD loci": _RAD,
        "tetraploids": Story(ploidy=4, diploids=3),
        "selfing": Story(selfing=0.6),
    },
    "structure": {"three demes": Story(demes=3)},
    "selection": {
        "background selection": _SELECTED._replace(selection=("background",)),
        "sweeps": _SELECTED._replace(selection=("sweeps",)),
        "background and sweeps": _SELECTED._replace(selection=("background", "sweeps")),
    },
    "one diploid": {
        "one diploid": Story(diploids=1, split=1),
        "one diploid, unequal sizes": Story(diploids=1, split=3, sizes=(1.5, 0.5, 1)),
    },
    "50 diploids": {"50 diploids": Story(diploids=50, split=1, ratio=0.5)},
}
# Each of those has three genomes, of 5 Mb unless stated here. Some have a fourth, of 20 Mb.
_MEGABASES = {"linked chromosomes": 10, "RAD loci": 3} | dict.fromkeys(ISOLATED["one diploid"], 10)
_ALSO_LARGE = (
    *("equal sizes", "unequal sizes", "young split", "ratio 3", "ratio 0.3, long contigs"),
    *("linked chromosomes", "growth", "bottleneck", "ancestor shrank", "all uneven", "hot sites"),
    *("holes", "duplications", "three demes"),
)

# When genes flowed, in shares of the split's age before today; and how much, as 4Nm.
EARLY, FIRST_HALF, RECENT, STEADY = (0.25, 1), (0.5, 1), (0, 0.2), (0, 1)
FLOWS = {
    "0.2 each way": Story(flow=(0.2, 0.2), split=4),
    "0.5 one way": Story(flow=(0.5, 0), split=3, sizes=(1, 0.5, 1)),
    "0.3, young": Story(flow=(0.3, 0.3)),
    "0.5 each way": Story(flow=(0.5, 0.5), split=4),
    "0.4, all uneven": Story(flow=(0.4, 0.4), split=4, uneven=EVERYTHING, missing=0.05),
    "0.3, ratio 0.3": Story(flow=(0.3, 0.3), split=3, ratio=0.3, sizes=(1.5, 0.7, 1)),
    "0.35, ratio 3": Story(flow=(0.35, 0.35), split=3, ratio=3, contig=50_000),
}

# The genomes on which another checkout is run too: some by label, and the first few of each class
# that has gene flow.
_COMPARED_ISOLATED = (
    *("equal-sizes-20Mb-1", "unequal-sizes-5Mb-1", "young-split-5Mb-1", "old-split-5Mb-1"),
    *("growth-20Mb-1", "bottleneck-5Mb-1", "ancestor-shrank-5Mb-1", "ancestor-grew-5Mb-1"),
    *("all-uneven-20Mb-1", "hot-sites-5Mb-1", "uneven-size-5Mb-1", "three-demes-5Mb-1"),
    *("missing-calls-5Mb-1", "holes-5Mb-1", "duplications-5Mb-1", "selfing-5Mb-1"),
    *("background-selection-5Mb-1", "background-and-sweeps-5Mb-1"),
    *("one-diploid-10Mb-1", "one-diploid-unequal-sizes-10Mb-1"),
)
_COMPARED_FLOWING = {
    "first half": 5,
    "one diploid, flow": 4,
    "early flow": 4,
    "recent": 3,
    "steady": 3,
    "weak": 2,
    "messy data, flow": 3,
}


class Case(NamedTuple):
    """One simulated genome."""

    group: str  # its class in the report
    name: str
    story: Story
    megabases: int
    copy: int = 1

    @property
    def label(self) -> str:
        """A name that no other case has, fit for a file."""
        words = self.name.replace(",", "").split()
        return "-".join([*words, f"{self.megabases}Mb", str(self.copy)])

    @property
    def has_flow(self) -> bool:
        """Whether genes truly flowed between the species."""
        return any(self.story.flow)

    def own_seed(self, seed: int) -> int:
        """The seed of this genome in a run. No other case or run shares it."""
        return seed << 32 | zlib.crc32(self.label.encode())


def cases() -> list[Case]:
    """Every case: 104 without gene flow and 42 with it."""
    return [*_isolated(), *_flowing(), *_huge()]


def _isolated() -> list[Case]:
    listed = []
    for group, stories in ISOLATED.items():
        for name, story in stories.items():
            listed += [Case(group, name, story, 20)] * (name in _ALSO_LARGE)
            listed += [Case(group, name, story, _MEGABASES.get(name, 5), i) for i in (1, 2, 3)]
    return listed


def _flowing() -> list[Case]:
    """Recent and steady gene flow are the easier to find, so most of their genomes are smaller."""
    timings = {
        "early flow": (EARLY, [20] * 7),
        "first half": (FIRST_HALF, [20] * 6),
        "recent": (RECENT, [10] * 5 + [20] * 2),
        "steady": (STEADY, [10] * 5 + [20] * 2),
    }
    listed = [
        Case(group, f"{group} {name}", story._replace(flowing=times), megabases)
        for group, (times, sizes) in timings.items()
        for (name, story), megabases in zip(FLOWS.items(), sizes, strict=False)
    ]
    early = Story(flow=(0.5, 0.5), split=4, flowing=EARLY)
    recent, steady = Story(flow=(0.3, 0.3), flowing=RECENT), Story(flow=(0.3, 0.3))
    first_half, contact = (
        early._replace(flowing=FIRST_HALF),
        Story(flow=(1, 0.2), flowing=(0, 0.05)),
    )
    one, messy = "one diploid, flow", "messy data, flow"
    return [
        *listed,
        Case("early flow", "early flow, linked chromosomes", early._replace(**_LINKED), 10),
        Case("recent", "brief secondary contact", contact, 10),
        Case("weak", "weak 0.02 each way", Story(flow=(0.02, 0.02)), 20),
        Case("weak", "weak 0.02, old", Story(flow=(0.02, 0.02), split=4), 20),
        Case("weak", "weak 0.02 one way", Story(flow=(0, 0.02), split=3, sizes=(1.5, 1, 1)), 20),
        Case(one, "one diploid, early flow", early._replace(diploids=1), 20),
        Case(one, "one diploid, recent flow", recent._replace(diploids=1), 10),
        Case(one, "one diploid, steady flow", steady._replace(diploids=1, split=3), 10),
        Case(one, "one diploid, first half", first_half._replace(diploids=1), 20),
        Case(messy, "holes, early flow", early._replace(holes=0.4), 20),
        Case(messy, "duplications, early flow", early._replace(duplicated=0.01), 20),
        Case(messy, "hot sites, early flow", early._replace(hot_sites=True, contig=50_000), 10),
        Case(messy, "duplications, steady flow", steady._replace(duplicated=0.01), 10),
        Case(messy, "RAD loci, recent flow", _RAD._replace(flow=recent.flow, flowing=RECENT), 3),
    ]


def _huge() -> list[Case]:
    stories = {
        "all uneven": ISOLATED["uneven genome"]["all uneven"],
        "growth": ISOLATED["changing sizes"]["growth"],
        "equal sizes": Story(),
        "first half 0.3, young": FLOWS["0.3, young"]._replace(flowing=FIRST_HALF),
    }
    return [Case("200 Mb", name, story._replace(**_CHEAP), 200) for name, story in stories.items()]


def _in_class(group: str) -> list[Case]:
    return [case for case in cases() if case.group == group]


def compared_cases() -> list[Case]:
    """The cases on which another checkout is run too. The classes take turns, so that a run that
    is cut short is still balanced."""
    classes = [_in_class(group)[:count] for group, count in _COMPARED_FLOWING.items()]
    classes += [
        [x for x in _in_class(group) if x.label in _COMPARED_ISOLATED] for group in ISOLATED
    ]
    return [case for turn in zip_longest(*classes) for case in turn if case]


def development_cases() -> list[Case]:
    """About one genome of each kind, but none of 200 Mb. Those with and without gene flow take
    turns, and those that are quick to simulate come first."""

    def effort(case: Case) -> tuple[bool, int]:
        return bool(case.story.selection or case.story.locus), case.megabases

    isolated = [x for x in _isolated() if x.copy == 1 and (x.megabases < 20 or x.story == Story())]
    flowing = [
        case
        for group in _COMPARED_FLOWING
        for case in _in_class(group)[: 5 if group == "messy data, flow" else 2]
    ]
    turns = zip_longest(sorted(isolated, key=effort), sorted(flowing, key=effort))
    return [case for turn in turns for case in turn if case]


class Files(NamedTuple):
    """Where a genome is kept."""

    vcf: Path
    populations: Path
    callable: Path  # a BED file, which only short loci have


def files(case: Case, folder: Path, seed: int) -> Files:
    """The paths of a genome. They hold its seed and a hash of its recipe, so none is stale."""
    defaults = Story._field_defaults
    recipe = {key: value for key, value in case.story._asdict().items() if value != defaults[key]}
    digest = hashlib.sha256(repr((_REVISION, recipe)).encode()).hexdigest()[:8]
    stem = folder.absolute() / f"seed{seed}" / f"{case.label}-{digest}"
    return Files(*(Path(f"{stem}{end}") for end in (".vcf.gz", ".txt", ".bed")))


def simulate(case: Case, folder: Path, seed: int) -> None:
    """Write the files of a genome, unless they are there. The VCF appears last, and whole."""
    paths, story, sites = files(case, folder, seed), case.story, case.megabases * 10**6
    if paths.vcf.exists():
        return
    paths.vcf.parent.mkdir(parents=True, exist_ok=True)
    if story.locus:
        rows = (f"{name}\t{at}\t{at + story.locus}\n" for name, at in short_loci(story, sites))
        paths.callable.write_text("".join(rows))
    draft = paths.vcf.with_suffix(f".{os.getpid()}.part")
    write_genome(story, sites, case.own_seed(seed), draft, paths.populations)
    draft.replace(paths.vcf)


def options(case: Case, folder: Path, seed: int) -> dict[str, Any]:
    """The keywords of `iimjax.infer` for a genome. They give times in generations."""
    paths, story = files(case, folder, seed), case.story
    given = {"populations": paths.populations, "pop1": SPECIES[0], "pop2": SPECIES[1]}
    given |= {"mutation_rate_per_site": MUTATION_RATE, "generation_time": 1}
    given |= {"callable": paths.callable} if story.locus else {"assume_callable": True}
    given |= {"outgroup": "outgroup"} if story.outgroup else {}
    return given | ({"insist": True} if story.holes else {})
