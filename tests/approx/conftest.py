import pytest
from approx.reference import DOMAINS, SPACES


@pytest.fixture(params=DOMAINS)
def domain(request):
    """Each shape, moved, scaled and turned."""
    return DOMAINS[request.param]


@pytest.fixture(params=SPACES)
def space(request):
    return request.param
