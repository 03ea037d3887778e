"""`iimjax study`: how well would the method do on data like these?"""

from typing import Annotated, Unpack

from iimjax.cli import flags
from iimjax.cli.flags import Texts, flag
from iimjax.cli.parsing import numbers
from iimjax.options import StudyOptions


@flags.with_flags(but=("mutation_rate_per_site", "block_size"))
def run(
    seed: flags.Seed,
    model: flags.Truth = None,
    graph: flags.Graphs = None,
    parameters: flags.Parameters = None,
    values: flags.Values = None,
    loci: flags.Counts = None,
    like: flags.Like = None,
    dataset: flags.LikeDataset = None,
    replicates: Annotated[int, flag("--replicates", "N", "Data sets to simulate (100).")] = 100,
    checkpoint: Annotated[
        str | None, flag("--checkpoint", "FILE", "Save replicates here, and resume from it.")
    ] = None,
    candidate: Annotated[
        Texts,
        flag(
            "--fit",
            "NAME",
            "A model to fit (the simulated one, with the paper's four or the graphs).",
        ),
    ] = None,
    bootstrap_replicates: Annotated[
        int | None, flag("--bootstrap-replicates", "N", "For each data set's bootstraps (200).")
    ] = None,
    json: flags.Json = False,
    *,
    coordinator: flags.Coordinator = None,
    processes: flags.Processes = None,
    process_id: flags.ProcessId = None,
    **options: Unpack[StudyOptions],
) -> None:
    """Simulate many data sets, fit models to each, and report bias, coverage and power."""
    from iimjax.api.studying import study
    from iimjax.cli import choosing

    graphs = choosing.read_graphs(graph, parameters)
    design = flags.loci_to_simulate(loci, like, dataset)
    truth, params = choosing.simulated_model(model, graphs), numbers("--set", values)
    models = [choosing.parse_model(text, graphs) for text in candidate or ()]
    if graphs and not candidate:
        models = [truth, *graphs]
    options["distributed"] |= coordinator is not None
    reports = flags.begin(options["distributed"], coordinator, processes, process_id)
    result = study(
        truth,
        params,
        design,
        seed=seed,
        replicates=replicates,
        models=models or None,
        checkpoint=checkpoint,
        bootstrap_replicates=bootstrap_replicates,
        **options,
    )
    if reports:
        print(result.to_json() if json else result)
