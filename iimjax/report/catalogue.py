"""The built-in models and their parameters, in plain words."""

from iimjax.models.built_in import BUILT_IN, PAPER_MODELS
from iimjax.models.model import model
from iimjax.report.display import Display, table
from iimjax.report.displays.fit import SCALE
from iimjax.report.quantities import NATURAL_MEANINGS, PARAMETER_MEANINGS
from iimjax.report.text import to_text
from iimjax.report.wording import listed


def describe_models() -> str:
    """What `iimjax models` prints."""
    introduction = [
        "An ancestral population split into populations 1 and 2. An early stage of length V "
        "followed, then a recent stage of length T1, which reaches to today. A model without T1 "
        "has one stage, of length V, from the split until today.",
        "Migration is stated forward in time: M_into1 = 4 N1 m, where m is the share of "
        "population 1 that is replaced by migrants from population 2 in each generation.",
        "Any other history can be fitted as a demes graph, with more populations, pulses, "
        "admixture or growth: iimjax fit TABLE --graph MODEL.yaml --parameters OPTIONS.yaml "
        "--mutation-rate MU. The options file says which of the graph's numbers to fit, and the "
        "estimates are in the graph's own units.",
    ]
    models = []
    for name, each in BUILT_IN.items():
        models.append({"model": name, "history": each.description})
        models.append({"history": f"Parameters: {', '.join(model(name).parameters)}"})
    parameters = [{"parameter": name, "meaning": text} for name, text in PARAMETER_MEANINGS.items()]
    natural = [{"quantity": name, "meaning": text} for name, text in NATURAL_MEANINGS.items()]
    default = f"With no --model, iimjax fits {listed(PAPER_MODELS)}."
    shape = "A model gains the last two with --recombination, and with --rate-model gamma."
    units = "These need a generation time, and a mutation rate or the date of the outgroup's split."
    tables = [
        *table("Models", models, ["history"], default),
        *table("Parameters", parameters, ["meaning"], f"{SCALE} {shape}"),
        *table("Natural units", natural, ["meaning"], units),
    ]
    return to_text(Display("The models of iimjax", introduction, tables))
