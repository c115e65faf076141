"""The basis of each space on each domain, and its highest degree."""

from functools import lru_cache

from irdata.approx.bases.basis import Basis
from irdata.approx.bases.indexing import highest_degree
from irdata.approx.bases.polygon import polygon_recurrence, stable_degree
from irdata.approx.bases.recurrence import RecurrenceBasis
from irdata.approx.bases.region import REGION_DEGREE, region_basis
from irdata.approx.bases.separable import SeparableBasis
from irdata.approx.bases.solid import SolidBasis
from irdata.approx.checks import MAX_DEGREE, MAX_MODES, DegreeError
from irdata.approx.domains.domain import Domain
from irdata.approx.domains.shapes import MappedShape
from irdata.approx.domains.solids import Solid

SPACES = ("polynomial", "mapped", "weighted")

_RUNGS = 8  # a region's basis is built at multiples of this degree, and serves those below


def _is_region(domain: Domain, space: str) -> bool:
    """Whether the modes are Zernike's about the data's axes, orthonormalised by a rule."""
    if space != "polynomial" or domain.dimensions != 2:
        return False
    return not isinstance(domain, MappedShape) or (domain.upright and bool(domain.disk_map.angle))


@lru_cache(maxsize=32)
def basis_within(domain: Domain, space: str, degree: int) -> Basis:
    """The basis of this degree, or of the highest that a region's recurrence can reach."""
    if _is_region(domain, space):
        rung = max(1, -(-degree // _RUNGS)) * _RUNGS
        if rung == degree:
            return region_basis(domain, degree)
        higher = basis_within(domain, space, rung)
        return higher.truncated(min(degree, higher.degree))
    if isinstance(domain, Solid) and space == "polynomial":
        return SolidBasis(domain, degree)
    disk_map = domain.mapped_for(f"the space {space!r}")
    if space == "polynomial" and disk_map.sides:
        return RecurrenceBasis(domain, disk_map.frame, polygon_recurrence(disk_map.sides, degree))
    return SeparableBasis(domain, degree, space)


def basis_for(domain: Domain, space: str, degree: int) -> Basis:
    basis = basis_within(domain, space, degree)
    if basis.degree < degree:
        raise DegreeError(
            f"r={degree} is past the limit of {basis.degree} on {domain!r}: its corners, thin "
            "parts or small pieces leave higher modes too few digits; lower r"
        )
    return basis


def degree_limit(domain: Domain, space: str) -> int:
    if _is_region(domain, space):
        return REGION_DEGREE
    if space == "polynomial" and domain.disk_map and domain.disk_map.sides:
        return stable_degree(domain.disk_map.sides)
    return min(MAX_DEGREE, highest_degree(MAX_MODES, domain.dimensions))


def check_degree_limit(domain: Domain, space: str, r: int) -> None:
    limit = degree_limit(domain, space)
    if r > limit:
        remedy = ", or use the space 'mapped'" if domain.disk_map else ""
        if domain.dimensions > 2:
            remedy = f", as a fit has at most {MAX_MODES:,} coefficients"
        raise ValueError(
            f"r={r} is past the limit of {limit} for the space {space!r} on {domain!r}; "
            f"lower r{remedy}"
        )
