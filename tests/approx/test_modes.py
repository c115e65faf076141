"""Terms, named modes, rms and PV, and new fits from old ones."""

import numpy as np
import pytest
from approx import reference
from approx.reference import noise
from numpy.testing import assert_allclose

import irdata as ir

DISK = ir.Disk()
X, Y = DISK.sample(400)
AT = DISK.sample(20, seed=1)


def fitted(values, r=4, **options):
    return ir.fit(DISK, X, Y, values, None, r, **options)


@pytest.mark.parametrize(
    ("terms", "order", "modes"),
    [
        (4, "ansi", [(0, 0), (1, -1), (1, 1), (2, -2)]),
        (5, "noll", [(0, 0), (1, 1), (1, -1), (2, 0), (2, -2)]),
        ([11, 4, 1], "noll", [(4, 0), (2, 0), (0, 0)]),
        ([9, 5], "fringe", [(4, 0), (2, 2)]),
        (["tilt", (6, -4)], "ansi", [(1, -1), (1, 1), (6, -4)]),
    ],
)
def test_terms_give_least_squares_on_just_those_modes(domain, terms, order, modes):
    x, y = domain.sample(100)
    p = ir.fit(domain, x, y, noise(100), terms=terms, order=order)
    places = [p.modes.index(mode) for mode in modes]
    matrix = reference.design(domain, "polynomial", p.r, x, y)[:, places]
    expected, (squares,), *_ = np.linalg.lstsq(matrix, noise(100))
    assert p.labelled().keys() == set(modes) == set(p.terms)
    assert_allclose(p.coefficients[places], expected, atol=1e-12)
    assert_allclose(p(x, y), matrix @ expected, atol=1e-12)
    variances = np.linalg.inv(matrix.T @ matrix).diagonal() * squares / (100 - len(modes))
    assert_allclose(p.coefficient_errors[places], np.sqrt(variances))


def test_few_points_carry_few_terms_of_a_high_degree():
    p = ir.fit(DISK, X[:9], Y[:9], 3 + 0 * X[:9], terms=[(0, 0), (12, 0)])
    assert_allclose(list(p.labelled().values()), [3, 0], atol=1e-12)


def test_37_fringe_terms_end_with_the_twelfth_order_spherical_at_its_peak():
    s = X**2 + Y**2
    spherical = np.polyval([924, -2772, 3150, -1680, 420, -42, 1], s)
    p = ir.fit(DISK, X, Y, 2 * spherical + 3 * (X**2 - Y**2), terms=37, order="fringe")
    expected = dict.fromkeys(range(1, 38), 0) | {5: 3, 37: 2}
    assert p.labelled("fringe", scale="peak") == pytest.approx(expected, abs=1e-11)
    assert fitted(2 * spherical, 12).labelled("fringe37", "peak")[37] == pytest.approx(2)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"terms": 0}, "terms=0"),
        ({"terms": []}, "is empty"),
        ({"terms": [1, 1]}, "repeats"),
        ({"terms": [0], "order": "noll"}, "counts from 1"),
        ({"terms": [(2, 1)]}, "no mode"),
        ({"terms": 5, "r": 4}, "in place of r"),
        ({"terms": 401}, "too few points"),
        ({"order": "wyant"}, "order='wyant'"),
    ],
)
def test_bad_terms_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        ir.fit(DISK, X, Y, X, **options)


def test_rms_and_pv_without_the_low_modes():
    p = fitted(np.c_[5 + X + 2 * (X**2 + Y**2) + X * Y, 3 * X])
    q = p.without("piston", "tilt", "defocus")
    assert_allclose(q(*AT), np.c_[AT[0] * AT[1], 0 * AT[0]], atol=1e-13)
    assert_allclose([q.rms[0], q.pv[0], p.rms[1], p.pv[1]], [24**-0.5, 1, 1.5, 6], rtol=1e-4)
    assert_allclose((q + p.removed("piston", "tilt", (2, 0))).coefficients, p.coefficients)
    assert not q.coefficient_errors[[0, 1, 2, 4]].any()
    with pytest.raises(ValueError, match="mode='wobble' is unknown; choose from piston"):
        p.without("wobble")


def test_rms_is_that_over_the_domain_in_every_space(domain, space):
    p = reference.member(domain, space, 3, noise(10) + 1j * noise(10, 1))
    *nodes, weights = reference.rule(domain, 40)
    deviation = p(*nodes) - np.average(p(*nodes), weights=weights)
    assert_allclose(p.rms, np.sqrt(np.average(abs(deviation) ** 2, weights=weights)), rtol=1e-9)


def test_fits_add_subtract_and_scale_with_their_errors():
    p, q = fitted(noise(400), 2), fitted(1j * noise(400, 1))
    assert_allclose((np.float64(2) * p - q / 4)(*AT), 2 * p(*AT) - q(*AT) / 4)
    assert_allclose(
        (3 * p - q).uncertainty(*AT), np.hypot(3 * p.uncertainty(*AT), q.uncertainty(*AT))
    )
    assert (-2 * p).residual_rms == 2 * p.residual_rms
    assert (p + q).residual_rms is None
    with pytest.raises(ValueError, match="different domains"):
        p + p.restated(ir.Disk(0.5))


@pytest.mark.parametrize(
    "within",
    [
        ir.Disk(0.5, (0.3, 0.1)),
        ir.Ellipse(1, 1, angle=0.4),
        ir.Rectangle(1, 0.5, 0.3),
        ir.Annulus(),
    ],
    ids=repr,
)
def test_a_restated_fit_is_the_same_function_with_the_same_errors(within):
    p, at = fitted(noise(400), 6), within.sample(30)
    q = p.restated(within)
    assert_allclose(q(*at), p(*at), atol=1e-12)
    assert_allclose(q.uncertainty(*at), p.uncertainty(*at))
    assert_allclose(q.coefficients, ir.fit(within, *at, p(*at), None, 6).coefficients, atol=1e-6)


def test_a_fit_is_not_restated_beyond_its_domain():
    with pytest.raises(ValueError, match=r"reaches 0\.1 beyond"):
        fitted(X).restated(ir.Disk(1, (0.1, 0)))


def test_a_fit_shows_as_labelled_data_and_as_a_table():
    p = fitted(2 * X + 0.01 * noise(400))
    tilt = p.to_xarray().swap_dims(mode="noll").sel(noll=2)
    assert (tilt.n, tilt.l, tilt["name"]) == (1, 1, "tilt x")
    assert (tilt.coefficients, tilt.coefficient_errors) == (
        p.coefficients[2],
        p.coefficient_errors[2],
    )
    assert f"tilt x</th><td>{p.coefficients[2]:.5g} ± " in p._repr_html_()
