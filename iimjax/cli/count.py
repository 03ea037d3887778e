"""`iimjax count`: from VCF files or alignments to the table of loci."""

import sys
from typing import Annotated, Unpack

import typer

from iimjax.cli import flags
from iimjax.cli.parsing import check_outputs
from iimjax.sequences.options import CountOptions


@flags.with_flags()
def run(
    inputs: Annotated[
        list[str],
        typer.Argument(
            metavar="INPUT...",
            help="Genotypes (VCF, BCF), alignments (FASTA, PHYLIP, NEXUS, .loci), tree "
            "sequences (.trees) or MSMC's multihetsep files, or folders of them.",
        ),
    ],
    output: Annotated[
        str, flags.flag("--output", "TABLE", "The table to write; - is standard output.", "-o")
    ],
    **options: Unpack[CountOptions],
) -> None:
    """Make the table of loci that fit reads, from VCF files or alignments.

    A locus is a short piece of sequence. Each row of the table gives the number of differences
    between two sequences at one locus.
    """
    from iimjax.api.counting import count
    from iimjax.tables.writing import write_loci

    files = [options.get(name) for name in ("populations", "callable", "regions", "exclude")]
    check_outputs([output], [*inputs, *(str(file) for file in files if file)])
    counts = count(inputs, **options)
    write_loci(counts.loci, output)
    print(counts.summary, file=sys.stderr if output == "-" else sys.stdout)
