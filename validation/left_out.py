"""What the screen for bad windows left out of the genomes of `validation.verdicts`.

To make gene flow or to hide it, the screen would have to take sound sequence. So it should take
next to none, with gene flow or without, while it catches the collapsed duplications.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from validation.genomes import duplicated_segments, short_loci
from validation.outcomes import Outcome, heading, row, share

# A twentieth of the share of the genome that crosses under the weakest gene flow of the cases.
MOST_LOST = 0.001


class Tally(NamedTuple):
    """Numbers of sites."""

    sound: int
    lost: int  # of the sound ones, left out
    duplicated: int
    caught: int  # of the duplicated ones, left out


def tally(each: Outcome, seed: int) -> Tally:
    """Set the windows that were left out of one genome beside its true duplications."""
    story, sites = each.case.story, each.case.megabases * 10**6
    left_out: dict[str, set[int]] = defaultdict(set)
    for contig, start, end in each.left_out:
        left_out[contig].update(range(start, end))
    if story.locus:  # a run of loci spans the gaps between them, which are not sequenced
        loci = (
            (left_out[name], range(at, at + story.locus)) for name, at in short_loci(story, sites)
        )
        return Tally(sites, sum(len(gone.intersection(locus)) for gone, locus in loci), 0, 0)
    lost = duplicated = caught = 0
    for contig, segments in duplicated_segments(story, sites, each.case.own_seed(seed)).items():
        true = set().union(*segments)
        lost += len(left_out[contig] - true)
        duplicated += len(true)
        caught += len(left_out[contig] & true)
    return Tally(sites - duplicated, lost, duplicated, caught)


def _total(tallies: Sequence[Tally]) -> Tally:
    return Tally(*map(sum, zip(*tallies, strict=True)))


def _kinds(outcomes: Sequence[Outcome], duplications: bool) -> dict[str, list[Outcome]]:
    """The runs that ended, on genomes with or without duplications, by whether genes flowed."""
    kinds = defaultdict(list)
    for each in sorted(outcomes, key=lambda each: each.case.has_flow):
        if each.answer != "failed" and bool(each.case.story.duplicated) == duplications:
            flow = "with gene flow" if each.case.has_flow else "without gene flow"
            kinds[f"{'duplications' if duplications else 'no duplications'}, {flow}"].append(each)
    return kinds


def table(outcomes: Sequence[Outcome], seed: int) -> str:
    """The sound sites that were lost and the duplicated ones that were caught, and the verdicts."""
    columns = "genomes", "any left out", "sound sites left out", "most in one genome"
    lines = [
        heading("The screen for bad windows", *columns, "duplicated sites caught", "supported")
    ]
    for name, some in (_kinds(outcomes, False) | _kinds(outcomes, True)).items():
        tallies = [tally(each, seed) for each in some]
        total = _total(tallies)
        cells = (
            share(bool(each.left_out) for each in some),
            f"{total.lost / total.sound:.3%}",
            f"{max(each.lost / each.sound for each in tallies):.3%}",
            f"{total.caught / total.duplicated:.1%}" if total.duplicated else "-",
            share(each.finds_flow for each in some),
        )
        lines.append(row(name, *cells))
    return "\n".join(lines)


def claims(outcomes: Sequence[Outcome], seed: int) -> dict[str, bool]:
    """That the screen leaves genomes without duplications all but whole."""
    held = {}
    for name, some in _kinds(outcomes, False).items():
        total = _total([tally(each, seed) for each in some])
        claim = f"{name}: the screen leaves out under {MOST_LOST:.1%} of the sites"
        held[claim] = total.lost < MOST_LOST * total.sound
    return held
