"""From VCF files or alignments to the table of loci."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Unpack

from iimjax.loci import Loci
from iimjax.report.counts import format_totals
from iimjax.sequences.ledger import Totals
from iimjax.sequences.options import CountOptions, checked_count_options
from iimjax.sequences.samples import choose_samples
from iimjax.sequences.table import count_loci
from iimjax.support.files import PathLike
from iimjax.support.keywords import shows_options


class Summary(Totals):
    """The totals of a count. They print as the command's summary."""

    def __repr__(self) -> str:
        return format_totals(self)


@dataclass(frozen=True, eq=False)
class Counts:
    """The table of loci, and the summary of how it was made."""

    loci: Loci
    summary: Summary

    def __repr__(self) -> str:
        return repr(self.summary)

    def to_frame(self) -> Any:
        """The table of loci as a pandas frame."""
        return self.loci.to_frame()


@shows_options
def count(inputs: PathLike | Iterable[PathLike], **options: Unpack[CountOptions]) -> Counts:
    """Count the differences between pairs of sequences at each locus.

    `inputs` are VCF or BCF files; or alignments as FASTA, PHYLIP, NEXUS, Stacks' FASTA or the
    .loci of ipyrad and pyRAD; or tskit's .trees files; or MSMC's multihetsep files; or folders of
    one of these kinds.
    `populations` is a file, or a mapping from sample to population. Choose from it with `pop1`
    and `pop2`, or with a list `pop` of two or more names. `outgroup` is a name or a list.
    A list as `block_length` cuts loci at the longest, and adds their pieces of the other lengths.
    """
    checked = checked_count_options(options)
    loci, totals = count_loci(inputs, choose_samples(checked), checked)
    return Counts(loci, Summary(**vars(totals)))
