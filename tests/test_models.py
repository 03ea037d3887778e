import math
from dataclasses import replace

import pytest

import iimjax
from iimjax import DataWarning, InputError
from iimjax.models.built_in import BUILT_IN, PAPER_MODELS
from iimjax.models.model import constrain_each

RESIZED = "T1 V theta1 theta2 theta1_early theta2_early theta_a"
# For each model: its parameters, then the recent and the early stage, each as its length, its two
# sizes and its rates into 1 and into 2.
TODAY, THEN = "T1 theta1 theta2", "V theta1_early theta2_early"
MODELS = {
    "isolation": ("V theta theta_a", "0", "V theta theta 0 0"),
    "im": ("V theta theta_a M", "0", "V theta theta M M"),
    "iim-constant": ("T1 V theta theta_a M", "T1 theta theta 0 0", "V theta theta M M"),
    "iim": ("T1 V theta1 theta2 theta theta_a M", f"{TODAY} 0 0", "V theta theta M M"),
    "im-asymmetric": (
        "V theta1 theta2 theta_a M_into1 M_into2",
        "0",
        "V theta1 theta2 M_into1 M_into2",
    ),
    "isolation-resized": (RESIZED, f"{TODAY} 0 0", f"{THEN} 0 0"),
    "iim-asymmetric": (
        f"{RESIZED} M_into1_early M_into2_early",
        f"{TODAY} 0 0",
        f"{THEN} M_into1_early M_into2_early",
    ),
    "secondary-contact": (f"{RESIZED} M_into1 M_into2", f"{TODAY} M_into1 M_into2", f"{THEN} 0 0"),
    "gim": (
        f"{RESIZED} M_into1 M_into2 M_into1_early M_into2_early",
        f"{TODAY} M_into1 M_into2",
        f"{THEN} M_into1_early M_into2_early",
    ),
}


@pytest.mark.parametrize("name", BUILT_IN)
def test_built_in_model(name):
    parameters, recent, early = (text.split() for text in MODELS[name])
    model = iimjax.model(name)
    slots = [source or "0" for source in model.slots().values()]
    assert list(model.parameters) == parameters
    assert slots[: len(recent)] == recent
    assert slots[5:] == [*early, "theta_a", math.inf, "0"]
    assert model.symmetric == (name in PAPER_MODELS)


def test_ties_follow_a_chain_to_a_fixed_value():
    model = iimjax.model("iim", fix={"theta": 2}, tie={"theta1": "theta2", "theta2": "theta"})
    assert model.parameters == ("T1", "V", "theta_a", "M")
    history = model.history({"T1": 1, "V": 3, "theta_a": 4, "M": 5})
    assert list(history.values())[:-1] == [1, 2, 2, 0, 0, 3, 2, 2, 5, 5, 4]


def test_constraints_add_up_in_any_order():
    at_once = iimjax.model("iim", fix={"M": 0, "T1": 1}, tie={"theta_a": "theta"})
    first = iimjax.model("iim", fix={"T1": 1.0}, tie={"theta_a": "theta"})
    assert {iimjax.model(first, fix={"M": 0})} == {at_once}
    assert repr(at_once) == "<Model iim: V, theta1, theta2, theta; M=0, T1=1, theta_a=theta>"


def test_a_name_is_only_a_label():
    named = iimjax.model("im", name="mine")
    assert (named.name, named.slots()) == ("mine", iimjax.model("im").slots())


@pytest.mark.parametrize(
    ("fix", "tie", "symmetric"),
    [
        ({}, {"theta2": "theta1", "M_into2": "M_into1"}, True),
        ({"M_into1": 0, "M_into2": 0}, {"theta2": "theta1"}, True),
        ({"theta1": 2, "theta2": 2, "M_into1": 1, "M_into2": 1}, {}, True),
        ({"theta1": 2, "theta2": 3}, {"M_into2": "M_into1"}, False),
        ({"M_into1": 0}, {"theta2": "theta1"}, False),
    ],
)
def test_the_closed_form_is_used_only_where_it_holds(fix, tie, symmetric):
    assert iimjax.model("im-asymmetric", fix=fix, tie=tie).symmetric == symmetric


def test_recent_gene_flow_rules_out_the_closed_form():
    tie = {"theta2": "theta1", "theta2_early": "theta1_early", "M_into2": "M_into1"}
    assert not iimjax.model("secondary-contact", tie=tie).symmetric


def test_the_shape_of_gamma_rates_is_a_parameter_that_can_be_fixed():
    model = replace(iimjax.model("isolation"), gamma=True)
    assert model.parameters == ("V", "theta", "theta_a", "rate_shape")
    assert iimjax.model(model, fix={"rate_shape": 3}).slots()["rate_shape"] == 3


@pytest.mark.parametrize(
    ("base", "options", "message"),
    [
        ("isolaton", {}, "Did you mean 'isolation'"),
        (None, {}, "unknown model None"),
        ("iim", {"fix": {"thetaa": 1}}, "Did you mean 'theta_a'"),
        ("isolation", {"fix": {"M": 0}}, "unknown parameter of isolation: 'M'"),
        ("im", {"tie": {"theta_a": "theta1"}}, "unknown parameter of im: 'theta1'"),
        ("im", {"fix": {"M": -1}}, "M is -1, but it cannot be negative"),
        ("im", {"fix": {"theta": 0}}, "theta is 0, but it must be above 0"),
        ("im", {"fix": {"V": math.inf}}, "must be a finite number"),
        ("im", {"fix": {"V": math.nan}}, "must be a finite number"),
        ("im", {"fix": {"V": "long"}}, "V is 'long', not a number"),
        ("im", {"tie": {"V": "theta"}}, "cannot tie V, a time parameter, to theta, a size"),
        ("im", {"tie": {"theta": "theta"}}, "go round in a circle"),
        ("iim", {"tie": {"T1": "V", "V": "T1"}}, "circle: T1 = V = T1"),
        ("iim", {"fix": {"T1": 1}, "tie": {"T1": "V"}}, "both fixed and tied"),
        (iimjax.model("im", fix={"M": 1}), {"fix": {"M": 2}}, "fixed at both 1 and 2"),
        (iimjax.model("iim", tie={"theta1": "theta"}), {"tie": {"theta1": "theta2"}}, "to both"),
        ("im", {"name": "iim"}, "choose another name"),
        ("im", {"name": " "}, "choose another name"),
    ],
)
def test_bad_constraints(base, options, message):
    with pytest.raises(InputError, match=message):
        iimjax.model(base, **options)


def test_a_shared_constraint_applies_to_the_models_that_have_its_parameter():
    models = map(iimjax.model, ["isolation", "im", "gim"])
    with pytest.warns(DataWarning, match="theta_a stays free where there is no theta: in gim"):
        constrained = constrain_each(models, {"M": 0.5}, {"theta_a": "theta"})
    assert [each.constraints for each in constrained] == [
        "theta_a=theta",
        "M=0.5, theta_a=theta",
        "",
    ]


@pytest.mark.parametrize(
    ("fix", "tie", "message"),
    [
        ({"T1": 1}, {}, "unknown parameter 'T1'"),
        ({"rate_shape": 1}, {}, "belongs to the rate model 'gamma'"),
        ({}, {"theta1": "theta"}, "no chosen model has both"),
    ],
)
def test_a_shared_constraint_that_applies_to_no_model(fix, tie, message):
    with pytest.raises(InputError, match=message):
        constrain_each(map(iimjax.model, ["im", "im-asymmetric"]), fix, tie)
