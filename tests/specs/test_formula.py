import math
import pickle
import random

import numpy as np
import pytest

from irdata.specs.callables import PythonFunction
from irdata.specs.formula import Formula
from irdata.specs.operations import FUNCTIONS

X, Y, Z = np.random.default_rng(0).uniform(0.1, 0.9, (3, 20))


def random_text(rng, depth=4):
    if depth == 0:
        return rng.choice(["x", "y", "z", "pi", "2.", ".5", "3e-1", "1_0.0"])
    a, b = random_text(rng, depth - 1), random_text(rng, rng.randrange(depth))
    forms = ["{}+{}", "{} - {}", "{}*{}", "{}/{}", "-{}", "({})", "({})**-y", "x**{}", "sin({})"]
    return rng.choice([*forms, "np.hypot({}, {},)", "{} % z"]).format(a, b)


def test_precedence_is_pythons_with_a_caret_for_a_power():
    rng = random.Random(1)
    names = {"x": X, "y": Y, "z": Z, "pi": np.pi, "sin": np.sin, "np": np}
    for _ in range(500):
        text = random_text(rng)
        with np.errstate(all="ignore"):
            expected = eval(text, names)
        np.testing.assert_allclose(Formula(text)(X, Y, Z), expected, rtol=1e-9, err_msg=text)
        assert Formula(text.replace("**", "^")) == Formula(text)


def test_any_text_gives_a_formula_or_a_value_error():
    rng = random.Random(2)
    parts = [*"xy1.e()(),+-*^&|<=~ '²", "sin", "where(", "np.", "rho", "0x", "not "]
    read = 0
    for _ in range(5000):
        try:
            formula = Formula("".join(rng.choices(parts, k=rng.randrange(7))))
            formula.check_dimensions(2)
        except ValueError:
            continue
        assert formula(X, Y).shape == formula.gradient(X, Y)[1].shape == X.shape
        read += 1
    assert read > 100


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2 + 2^3^2 * y", -(X**2) + 512 * Y),
        ("np.sin(x) + numpy.pi * math.pow(y, 2)", np.sin(X) + np.pi * Y**2),
        ("erf(x)", [math.erf(x) for x in X]),
        ("(x > 0.5) & (y < 0.5) | (x < 0.2)", (X > 0.5) & (Y < 0.5) | (X < 0.2)),
        ("x > 0.5 & ~(y < 0.5)", (X > 0.5) & (Y >= 0.5)),
        ("rho^2 * cos(2*theta)", X**2 - Y**2),
        ("π·x² − 010", np.pi * X**2 - 10),
        ("x+" * 8999 + "x", 9000 * X),
    ],
    ids=range(8),
)
def test_formulas_as_people_write_them(text, expected):
    np.testing.assert_allclose(pickle.loads(pickle.dumps(Formula(text)))(X, Y), expected, 1e-12)


def test_spelling_does_not_matter_to_equality():
    assert Formula("ln(x1) + asin(x2)^2") == Formula("(np.log(x) + pow(arcsin(y), 2.0))")
    assert Formula("x - y") != Formula("y - x")


@pytest.mark.parametrize("name", FUNCTIONS)
def test_each_gradient_agrees_with_differences(name):
    arguments = {1: "x*y", 2: "x + z/7, y", 3: "x < y, x*z, -y/z"}[FUNCTIONS[name][1]]
    formula = Formula(f"{name}({arguments}{' + 1' * name.endswith('cosh')}) - rho")
    points, h = np.array([X, Y, Z]), 1e-6
    for slope, step in zip(formula.gradient(*points), h * np.eye(3)[..., None], strict=True):
        difference = (formula(*points + step) - formula(*points - step)) / (2 * h)
        np.testing.assert_allclose(slope, difference, rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize(
    ("text", "point", "expected"),
    [
        ("rho * cos(theta) + rho^2", (0, 0), (1, 0)),
        ("x^2 + y^0", (-3, 0), (-6, 0)),
        ("where(x > 0, sqrt(x), y)", (-1, 0), (0, 1)),
        ("sqrt(max(x, 0)) + y", (-1, 2), (0, 1)),
        ("log(x)", (-1, 0), (np.nan, np.nan)),
        ("7", (1, 2), (0, 0)),
    ],
)
def test_gradients_hold_where_the_chain_rule_meets_nan(text, point, expected):
    np.testing.assert_allclose(Formula(text).gradient(*point), expected, atol=1e-15)


def test_functions_take_any_number_of_coordinates():
    assert Formula("x5 + z + rho")(0, 0, 3, 0, 4) == 12
    assert Formula("rho")(-2) == 2
    assert PythonFunction(lambda x, y, z: x + y + z)(X, Y, Z)[0] == X[0] + Y[0] + Z[0]
    for text, d, message in [("z", 2, "'z'.* are x, y$"), ("x5", 4, "x4"), ("theta", 3, "planar")]:
        with pytest.raises(ValueError, match=message):
            Formula(text)(*[X] * d)
