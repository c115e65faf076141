"""The basis of each space on each domain."""

from functools import lru_cache

from irdata.approx.bases.basis import Basis
from irdata.approx.bases.polygon import PolygonBasis, stable_degree
from irdata.approx.bases.separable import SeparableBasis
from irdata.approx.checks import MAX_DEGREE
from irdata.approx.domains.domain import Domain

SPACES = ("polynomial", "mapped", "weighted")


@lru_cache(maxsize=16)
def basis_for(domain: Domain, space: str, degree: int) -> Basis:
    if space == "polynomial" and domain._symmetry:
        return PolygonBasis(domain, degree)
    return SeparableBasis(domain, degree, space)


def degree_limit(domain: Domain, space: str) -> int:
    if space == "polynomial" and domain._symmetry:
        return stable_degree(domain._symmetry)
    return MAX_DEGREE


def check_degree_limit(domain: Domain, space: str, r: int) -> None:
    limit = degree_limit(domain, space)
    if r > limit:
        raise ValueError(
            f"r={r} is past the limit of {limit} for the space {space!r} on {domain!r}; "
            "lower r, or use the space 'mapped'"
        )
