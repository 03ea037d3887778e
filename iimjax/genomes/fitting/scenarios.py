"""The histories of two species that `infer` weighs. All are cases of one flexible history.

From today back: a recent stage and an early one, in which the species are apart; then the late
ancestor; then the old ancestor, for ever. The recent stage has two parts, which differ only in
size, so that a species can go through a bottleneck. Times and sizes are multiples of the
divergence between the species.
"""

from itertools import product
from typing import Any, NamedTuple

import numpy as np

from iimjax.history import History


class Parameters(NamedTuple):
    """Of the flexible history, and then of what else a genome does. Each may be an array."""

    split: Any
    recent: Any  # the recent stage's share of the time since the split
    latest: Any  # its later part's share of the recent stage
    size1: Any  # today
    size2: Any
    ancestor: Any  # its size in its late stage
    recent_change1: Any  # the size of species 1 before that part, as a multiple of today's
    recent_change2: Any
    early_change1: Any  # its size in the early stage, as a multiple of that one
    early_change2: Any
    late: Any  # the length of the ancestor's late stage, as a multiple of its size then
    ancestor_change: Any  # its old size, as a multiple of that size
    # Gene flow: the share of a species that is replaced in each generation, times the number of
    # generations since the split.
    recent_into1: Any
    recent_into2: Any
    early_into1: Any
    early_into2: Any
    size_variance: Any  # of relative sizes along the genome, as selection at linked sites makes it
    # How many times more often a site is hit twice than if all sites and bases were alike. It is
    # modelled as so high a rate at a share 1 / repeat_hits of the sites, and none at the others.
    repeat_hits: Any
    recombination: Any  # its ratio to mutation, at the farthest distance
    nearer1: Any  # that ratio at each nearer distance, as a multiple of the one before
    nearer2: Any
    nearer3: Any
    recombination_spread: Any  # the standard deviation of its logarithm along the genome
    link1: Any  # a factor on `Species.link`
    link2: Any


FLOWS = ("recent_into1", "recent_into2", "early_into1", "early_into2")
NUISANCES = Parameters._fields[Parameters._fields.index("size_variance") :]
_APART, _JOINED = np.eye(2), np.array([[1.0, 0.0], [1.0, 0.0]])


def stages(x: Parameters, xp: Any = np) -> tuple[Any, Any, Any]:
    """Of the three stages since the split, from today back: their durations [stage], the sizes
    [stage, species], and the rates [stage, species] at which a lineage leaves for the other."""
    today = xp.array([x.size1, x.size2])
    before = today * xp.array([x.recent_change1, x.recent_change2])
    early = before * xp.array([x.early_change1, x.early_change2])
    recent = [x.recent_into1, x.recent_into2]
    leaving = xp.array([recent, recent, [x.early_into1, x.early_into2]]) / x.split
    shares = xp.array([x.recent * x.latest, x.recent * (1 - x.latest), 1 - x.recent])
    return x.split * shares, xp.array([today, before, early]), leaving


def flexible_history(x: Parameters, xp: Any = np) -> History:
    """The `History`, in NumPy or in JAX. Its last stage is the late ancestor."""
    durations, sizes, leaving = stages(x, xp)
    migrants = xp.vstack([2 * sizes * leaving, np.zeros(2)])  # a lineage leaves at M / 2θ
    return History(
        durations=xp.append(durations, x.ancestor * x.late),
        sizes=xp.vstack([sizes, x.ancestor * np.ones(2)]),
        migration=migrants[:, :, None] * (1 - _APART)[None],
        mixing=np.array([_APART, _APART, _JOINED, _JOINED]),
        root_size=x.ancestor * x.ancestor_change,
    )


# The built-in model that has each timing of gene flow, and the flows that each free rate sets.
TIMINGS = {
    "isolation": (),
    "im": (("recent_into1", "early_into1"), ("recent_into2", "early_into2")),
    "iim": (("early_into1",), ("early_into2",)),
    "secondary-contact": (("recent_into1",), ("recent_into2",)),
    "gim": tuple((name,) for name in FLOWS),
}


class Scenario(NamedTuple):
    """One model: when genes flowed, and whose size may have changed."""

    timing: str  # the name of the built-in model that has it, a key of `TIMINGS`
    species_changes: int  # how often each species may have: 0, 1 or 2
    ancestor_changes: bool

    @property
    def flows(self) -> bool:
        """Whether it has gene flow."""
        return self.timing != "isolation"

    @property
    def free(self) -> tuple[tuple[str, ...], ...]:
        """For each free parameter, the fields of `Parameters` that it sets."""
        names = ["split", "size1", "size2", "ancestor", *NUISANCES]
        if self.species_changes or self.timing not in ("isolation", "im"):
            names += ["recent"]
        names += ["early_change1", "early_change2"] * (self.species_changes >= 1)
        names += ["latest", "recent_change1", "recent_change2"] * (self.species_changes == 2)
        names += ["late", "ancestor_change"] * self.ancestor_changes
        return (*((name,) for name in names), *TIMINGS[self.timing])

    def holds(self, other: "Scenario") -> bool:
        """Whether every history of the other is one of this scenario's."""
        return (
            (self.timing in ("gim", other.timing) or not other.flows)
            and self.species_changes >= other.species_changes
            and self.ancestor_changes >= other.ancestor_changes
        )


def scenarios(timing: str) -> list[Scenario]:
    """Those with one timing of gene flow, from the simplest to the most flexible."""
    return [Scenario(timing, a, b) for b, a in product((False, True), range(3))]


SIMPLEST = Scenario("isolation", 0, False)
NULL, ALTERNATIVE = Scenario("isolation", 2, True), Scenario("gim", 2, True)
