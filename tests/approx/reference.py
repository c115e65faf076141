"""Dense, slow and independent versions of the mathematics, to test against.

They read only the parameters of a domain, and call none of the code under test.
"""

import numpy as np
from numpy.polynomial.legendre import leggauss
from scipy.linalg.lapack import dgglse, dgglse_lwork
from scipy.special import eval_jacobi

import irdata as ir

EPS = np.finfo(float).eps
SPACES = ("polynomial", "mapped", "weighted")

PAPER = {"ellipse": ir.Ellipse(), "annulus": ir.Annulus(), "polygon": ir.RegularPolygon()}
DOMAINS = {
    "disk": ir.Disk(2, center=(1, -0.5)),
    "ellipse": ir.Ellipse(1.5, 0.6, angle=0.7, center=(-1, 0.3)),
    "annulus": ir.Annulus(0.6, 1.5, center=(0.2, 0.4)),
    "triangle": ir.RegularPolygon(3, 1.3, angle=-0.4, center=(0.5, 0.1)),
    "hexagon": ir.RegularPolygon(6, 0.8, angle=2.0, center=(-0.3, -0.2)),
}
FUNCTIONS = {
    "f1": lambda x, y: np.sin(x * y),
    "f2": lambda x, y: np.exp(-x * y),
    "f3": lambda x, y: np.exp(-(x**2 + y**2)),
    "f4": lambda x, y: 1 / (x**2 + y**2 + 1),
    "f5": lambda x, y: np.cos(x) * np.sin(y),
    "f6": lambda x, y: np.log(x**2 + y**2 + 1),
}


def rms(values):
    return np.sqrt(np.mean(abs(values) ** 2, axis=0))


def noise(shape, seed=0):
    return np.random.default_rng(seed).standard_normal(shape)


def local(domain, x, y):
    """Points as complex numbers in the frame where the domain has radius 1, and its unit area."""
    z = (x + 1j * y - complex(*domain.center)) * np.exp(-1j * getattr(domain, "angle", 0))
    if domain.shape == "ellipse":
        return z.real / domain.a + 1j * z.imag / domain.b, domain.a * domain.b
    size = domain.outer if domain.shape == "annulus" else domain.radius
    return z / size, size**2


def on_disk(domain, x, y):
    """ρ, φ and the Jacobian of the inverse map, from the paper's formulas."""
    z, unit = local(domain, x, y)
    distance, phi = abs(z), np.angle(z)
    if domain.shape == "annulus":
        h = domain.inner / domain.outer
        return (distance - h) / (1 - h), phi, (distance - h) / (distance * unit * (1 - h) ** 2)
    edge = np.ones_like(phi)
    if domain.shape == "polygon":
        alpha = np.pi / domain.sides
        edge = np.cos(alpha) / np.cos(phi - np.floor((phi + alpha) / (2 * alpha)) * 2 * alpha)
    return distance / edge, phi, 1 / (unit * edge**2)


def modes(degree):
    return [(n, l) for n in range(degree + 1) for l in range(-n, n + 1, 2)]


def zernike(degree, rho, phi):
    columns = []
    for n, l in modes(degree):
        radial = rho ** abs(l) * eval_jacobi((n - abs(l)) // 2, 0, abs(l), 2 * rho**2 - 1)
        angular = np.cos(l * phi) if l >= 0 else np.sin(-l * phi)
        columns.append(np.sqrt((n + 1) * (2 if l else 1)) * radial * angular)
    return np.stack(columns, axis=-1)


def corners(polygon):
    angles = polygon.angle + np.pi * (2 * np.arange(polygon.sides + 1) + 1) / polygon.sides
    return complex(*polygon.center) + polygon.radius * np.exp(1j * angles)


def rule(domain, count):
    """x, y and weights, exact for polynomials of degree below 2 count - 1."""
    t, w = leggauss(count)
    t, w, centre = (t + 1) / 2, w / 2, complex(*domain.center)
    if domain.shape == "polygon":  # a collapsed square on each triangle, in no polar form
        ends = corners(domain) - centre
        z = t[:, None, None] * (ends[:-1] + t[:, None] * np.diff(ends))
        weights = np.outer(t * w, w)[:, :, None] * (ends[:-1].conj() * ends[1:]).imag
    else:
        low = domain.inner / domain.outer if domain.shape == "annulus" else 0
        # The squares crowd towards the hole, where the weighted space has a root singularity.
        t, w = (t**2, 2 * t * w) if low else (t, w)
        radii = low + (1 - low) * t
        z = np.outer(radii, np.exp(1j * np.pi * np.arange(2 * count) / count))
        size = getattr(domain, "outer", getattr(domain, "radius", None))
        a, b = getattr(domain, "a", size), getattr(domain, "b", size)
        weights = np.outer(radii * w * (1 - low), np.full(2 * count, a * b * np.pi / count))
        z = (a * z.real + 1j * b * z.imag) * np.exp(1j * getattr(domain, "angle", 0))
    z = z.ravel() + centre
    return z.real, z.imag, weights.ravel()


def design(domain, space, degree, x, y):
    """A row for each point and a column for each mode, in ANSI order."""
    if space != "polynomial":
        rho, phi, jacobian = on_disk(domain, x, y)
        factor = np.sqrt(jacobian * domain.area / np.pi) if space == "weighted" else 1 + 0 * rho
        return zernike(degree, rho, phi) * factor[:, None]

    # Gram-Schmidt in Noll's order, on Zernike's polynomials of the enclosing disk.
    listed = modes(degree)
    order = sorted(range(len(listed)), key=lambda j: (listed[j][0], abs(listed[j][1])))

    def enclosing(x, y):
        z, _ = local(domain, x, y)
        return zernike(degree, abs(z), np.angle(z))[:, order]

    *nodes, weights = rule(domain, 2 * degree + 3)
    upper = np.linalg.qr(enclosing(*nodes) * np.sqrt(weights / weights.sum())[:, None], mode="r")
    upper *= np.sign(upper.diagonal())[:, None]
    return np.linalg.solve(upper.T, enclosing(x, y).T).T[:, np.argsort(order)]


def nearest_unused(targets, points):
    """Each complex target in turn takes its nearest unused point."""
    chosen = []
    for target in targets:
        distances = abs(points - target)
        distances[chosen] = np.inf
        chosen.append(int(distances.argmin()))
    return chosen


def constrained_fit(matrix, values, nodes, weights=None):
    root = np.ones(len(matrix)) if weights is None else np.sqrt(weights)
    if not len(nodes):
        return np.linalg.lstsq(matrix * root[:, None], values * root)[0]
    work, _ = dgglse_lwork(*matrix.shape, len(nodes))
    *_, solution, info = dgglse(
        matrix * root[:, None], matrix[nodes], values * root, values[nodes], lwork=int(work)
    )
    assert info == 0
    return solution


def member(domain, space, r, coefficients):
    return ir.Approximant(domain=domain, space=space, m=None, r=r, coefficients=coefficients)


def all_modes(domain, space, r):
    """The basis itself, as an approximant with a column for each mode."""
    return member(domain, space, r, np.eye(len(modes(r))))
