"""`iimjax infer`: from a genome to a verdict on gene flow."""

from typing import Annotated, Unpack

import typer

from iimjax.cli import flags
from iimjax.genomes.options import InferOptions
from iimjax.support.errors import InputError
from iimjax.support.progress import announced


@flags.with_flags(but=("trim",))
def run(
    inputs: Annotated[
        list[str],
        typer.Argument(
            metavar="INPUT...",
            help="Genotypes (VCF, BCF), alignments (FASTA, PHYLIP, NEXUS, .loci), tree "
            "sequences (.trees) or MSMC's multihetsep files, or folders of them. Or a folder that "
            "infer wrote, to use its data again.",
        ),
    ],
    output: Annotated[
        str,
        flags.flag("--output", "FOLDER", "The folder for the report, figures and estimates.", "-o"),
    ],
    *,
    json: flags.Json = False,
    coordinator: flags.Coordinator = None,
    processes: flags.Processes = None,
    process_id: flags.ProcessId = None,
    **options: Unpack[InferOptions],
) -> None:
    """Was there gene flow? A verdict and estimates, straight from the genomes of two species.

    Give --populations, --pop1 and --pop2 to say who is compared. Do not filter variants by their
    frequency, and do not thin them.
    """
    from iimjax.api.inferring import infer_in_stages

    if output == "-":
        raise InputError("infer writes a folder; for JSON on standard output, add --json")
    options["distributed"] |= coordinator is not None
    reports = flags.begin(options["distributed"], coordinator, processes, process_id)
    result = infer_in_stages(inputs, output, options, announced)
    if not reports:
        return
    print(result.to_json() if json else f"{result}\n\nThe report and other files are in {output}")
