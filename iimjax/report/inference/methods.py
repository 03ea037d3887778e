"""The methods paragraph of an inference's report, and the references that it cites."""

from __future__ import annotations

from typing import TYPE_CHECKING

from iimjax.report.inference.answer import scale_sentence
from iimjax.report.inference.estimates import is_conclusive
from iimjax.report.methods import REFERENCES

if TYPE_CHECKING:
    from iimjax.results import Inference

# For a stored result that has identities, and no paragraph of its own.
_BY_IDENTITIES = (
    "We tested for gene flow with the command infer of iimjax. Pairs of sequences within and "
    "between the species were summarised by their chances of identity at random subsets of a "
    "locus's sites; any unknown phase was guessed, and its bias corrected by simulation. Expected "
    "values came from the structured coalescent with recombination (SMC′; Marjoram and Wall 2006) "
    "and equal mutation rates among the bases (Jukes and Cantor 1969). Models were fitted by "
    "minimum χ², under the covariance among stretches of genome. The test compares histories with "
    "changes of size, with and without gene flow. Any estimates are from the simplest model that "
    "agrees with the test and whose AIC (Akaike 1974) is within 4 of the lowest among those, and "
    "intervals are the union of the 95% profile intervals of the models that fit about as well."
)


def methods(result: Inference, sequel: str = "") -> tuple[str, list[str]]:
    """The result's paragraph, then its scale and any sequel; and their references."""
    paragraph = result.methods or _BY_IDENTITIES * bool(
        result.evidence and result.evidence.identities
    )
    if not paragraph:
        return "", []
    has_times = is_conclusive(result) or result.genome.rough_split is not None
    text = " ".join(filter(None, [paragraph, scale_sentence(result.scale) * has_times, sequel]))
    return text, [reference for key, reference in REFERENCES.items() if key in text]
