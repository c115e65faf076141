"""The option --domain: from text and points to a domain, and back to text."""

import re
from typing import Any, NamedTuple

import numpy as np

from irdata.approx.checks import Array, one_of
from irdata.approx.domains.domain import Domain
from irdata.approx.domains.estimate import closest_domain
from irdata.approx.domains.registry import domain_from_dict, shape_parameters
from irdata.samples import Samples

_PLACEMENT = {"center": (0.0, 0.0), "angle": 0.0}


class Request(NamedTuple):
    """What --domain settles; the rest is estimated."""

    shape: str | None
    known: dict[str, Any]

    def estimated(self, domain: Domain) -> list[str]:
        names = [name for name in shape_parameters(domain.shape) if name not in self.known]
        return names if self.shape else ["shape", *names]


def parse(text: str | None) -> Request:
    shape, _, rest = ("auto" if text is None else text).lower().partition(":")
    if (shape := shape.strip()) == "auto" and not rest:
        return Request(None, {})
    names, given = shape_parameters(shape), {}
    # The comma of center=1,2 is not followed by a name.
    for item in filter(str.strip, re.split(r",(?=\s*[a-z_]+\s*(?:=|,|$))", rest.rstrip(", "))):
        name, equals, value = (part.strip() for part in item.partition("="))
        if not equals:
            raise ValueError(f"--domain has {item!r}; give NAME=VALUE, from {', '.join(names)}")
        name = one_of(f"{shape} parameter", "center" if name == "centre" else name, names)
        if name in given:
            raise ValueError(f"--domain has {name} twice; give it once")
        given[name] = value
    known = {name: _value(name, value) for name, value in given.items() if value != "auto"}
    if all(name in known or name in _PLACEMENT for name in names):
        known |= {name: _PLACEMENT[name] for name in names if name not in given}
    return Request(shape, known)


def _value(name: str, text: str) -> Any:
    try:
        if name == "center":
            x, y = map(float, text.strip("()[]").split(","))
            return x, y
        return int(text) if name == "sides" else float(text)
    except ValueError:
        example = {"center": "0.5,-2", "sides": "6"}.get(name, "1.5")
        raise ValueError(
            f"--domain has {name}={text}; write it like {name}={example}, or {name}=auto"
        ) from None


def measured(samples: Samples) -> Array:
    """Which points have a value that counts."""
    present = np.isfinite(samples.x) & np.isfinite(samples.y) & np.isfinite(samples.values)
    return present if samples.weights is None else present & (abs(samples.weights) > 0)


def resolve(request: Request, samples: Samples) -> Domain:
    shape, known = request
    if shape and len(known) == len(shape_parameters(shape)):
        return domain_from_dict({"shape": shape, **known})
    present = measured(samples)
    return closest_domain(samples.x[present], samples.y[present], shape, **known)


def as_option(domain: Domain) -> str:
    """The text that `parse` takes back to the same domain. A shell needs no quotes for it."""
    parameters = domain.to_dict()
    shape = parameters.pop("shape")
    return f"{shape}:" + ",".join(
        f"{name}=" + ",".join(repr(n).removesuffix(".0") for n in np.ravel(value).tolist())
        for name, value in parameters.items()
    )
