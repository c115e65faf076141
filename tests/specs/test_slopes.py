import numpy as np
import pytest
from scipy import special

import irdata as ir
from irdata.specs.callables import PythonFunction

POINTS = np.array(ir.Disk().sample(2000))
X, Y = POINTS
RHO = np.hypot(X, Y)


@pytest.mark.parametrize(
    ("function", "expected", "tolerance"),
    [
        (lambda x, y: np.exp(-x * y), -POINTS[::-1] * np.exp(-X * Y), 2e-15),
        (lambda x, y: np.sin(40 * x) + y, [40 * np.cos(40 * X), 1 + 0 * Y], 2e-14),
        (lambda x, y: 3, 0 * POINTS, 0),
        # These refuse complex numbers, or take them and give a wrong slope.
        (lambda x, y: special.j0(np.hypot(x, y)), -special.j1(RHO) * POINTS / RHO, 1e-12),
        (lambda x, y: abs(x) ** 3 + y, [3 * X * abs(X), 1 + 0 * Y], 1e-10),
        (lambda x, y: 1e-6 * abs(x + 1j * y) ** 2 + y, [2e-6 * X, 1 + 2e-6 * Y], 1e-12),
        (
            lambda x, y: np.exp(-((np.hypot(x, y) * 100) ** 2)),
            -2e4 * POINTS * np.exp(-1e4 * RHO**2),
            1e-10,
        ),
    ],
    ids=["smooth", "quick", "constant", "Bessel", "kink", "slight modulus", "narrow peak"],
)
def test_the_slopes_of_a_callable_are_those_of_calculus(function, expected, tolerance):
    np.testing.assert_allclose(PythonFunction(function).slopes(POINTS, 1), expected, 0, tolerance)


def test_the_steps_follow_the_size_of_the_domain():
    found = PythonFunction(lambda x, y: np.cos(np.hypot(x, y) * 1e6)).slopes(POINTS * 1e-6, 1e-6)
    np.testing.assert_allclose(found / 1e6, -np.sin(RHO) * POINTS / RHO, 0, 1e-12)


def test_a_given_gradient_is_used_but_only_if_it_is_right():
    right = PythonFunction(np.hypot, gradient=lambda x, y: (x / RHO, y / RHO))
    np.testing.assert_array_equal(right.slopes(POINTS, 1), POINTS / RHO)
    with pytest.raises(ValueError, match="not that of the function"):
        PythonFunction(np.hypot, gradient=lambda x, y: (y / RHO, x / RHO)).slopes(POINTS, 1)


def test_slopes_that_cannot_be_found_are_refused():
    with pytest.raises(ValueError, match=r"cannot be found accurately.*'gradient'"):
        PythonFunction(lambda x, y: np.sin(x.real.astype(np.float32))).slopes(POINTS, 1)
