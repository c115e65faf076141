"""The option --domain: from text and points to a domain, and back to text."""

import math
import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from irdata.api.one_map import measured
from irdata.approx.checks import one_of
from irdata.approx.domains.combined import MAX_NESTING, OPERATIONS, Combination
from irdata.approx.domains.domain import Domain
from irdata.approx.domains.estimate import closest_domain
from irdata.approx.domains.registry import SHAPES, shape_meant, shape_parameters
from irdata.samples import Samples
from irdata.specs import spec_file, yaml_text
from irdata.specs.domains import MASK_FILE_KEYS, parse_domain
from irdata.specs.numbers import number

_PLACEMENT = ("center", "angle")
_OPTIONAL = ("upright", "holes", "dimensions")
_LISTS = {"center": "0.5,-2", "axes": "3,2,1", "low": "0,0,0", "high": "1,2,1", "x": "0,1,2"}
_LISTS |= {"y": "0,1,2", "vertices": "0,0,2,0,0,1", "holes": "0,0,2,0,0,1"}
# From the loosest to the tightest, as in Python. A shell needs no quotes for the plus.
_SIGNS = {"union": "+|", "intersection": "&", "difference": "-"}
_BEFORE_SHAPE = re.compile(rf"[\s(]*({'|'.join(SHAPES)})\s*(:|[-+|&)]\s|\)?$)", re.IGNORECASE)


class Request(NamedTuple):
    """What --domain settles; the rest is estimated. If that is nothing, `whole` is the domain."""

    shape: str | None
    known: dict[str, Any]
    whole: Domain | None = None

    def estimated(self, domain: Domain) -> list[str]:
        if self.whole:
            return []
        settled = (*self.known, *_OPTIONAL)
        names = [name for name in shape_parameters(domain.shape) if name not in settled]
        return names if self.shape else ["shape", *names]


def parse(text: str | None) -> Request:
    text = "auto" if text is None else text.strip()
    if text.lower() == "auto":
        return Request(None, {})
    if text.startswith("{"):
        return _whole(yaml_text.load(text.encode(), "--domain"))
    if text.lower().endswith((".yaml", ".yml", ".json")):
        content = spec_file.read_mapping(path := Path(text).expanduser())
        # What `irdata fit --json` printed will do.
        return _whole(content.get("domain", content), path.parent)
    return _expression(text, 0)


def _whole(entry: Any, folder: Path = Path(), known: dict[str, Any] | None = None) -> Request:
    domain = parse_domain(folder, "--domain", entry)
    return Request(domain.shape, known or {}, domain)


def _expression(text: str, nesting: int) -> Request:
    if nesting > 2 * MAX_NESTING:
        raise ValueError(f"--domain is nested over {MAX_NESTING} deep, which is the limit")
    for operation, signs in _SIGNS.items():
        if len(texts := _operands(text, signs)) > 1:
            parts = [_expression(part, nesting + 1).whole for part in texts]
            if None in parts:
                raise ValueError(
                    f"--domain has {texts[parts.index(None)]!r:.80} in a combination, which is "
                    "not estimated; give all its sizes"
                )
            return _whole({"shape": operation, "parts": parts})
    if text.startswith("(") and text.endswith(")"):
        return _expression(text[1:-1].strip(), nesting + 1)
    return _one_shape(text)


def _operands(text: str, signs: str) -> list[str]:
    """Cut at the signs that stand before a shape, outside all brackets."""
    texts, start, depth = [], 0, 0
    for found in re.finditer(f"[(){re.escape(signs)}]", text):
        depth += (found[0] == "(") - (found[0] == ")")
        if found[0] in signs and not depth and _BEFORE_SHAPE.match(text, found.end()):
            texts.append(text[start : found.start()].strip())
            start = found.end()
    return [*texts, text[start:].strip()]


def _one_shape(text: str) -> Request:
    shape, _, rest = text.partition(":")
    shape = one_of("shape", shape.strip().lower(), SHAPES)
    if shape in OPERATIONS:
        sign = OPERATIONS[shape].sign
        raise ValueError(f"write a {shape} like 'disk:radius=1 {sign} rectangle:width=2,height=1'")
    given: dict[str, str] = {}
    # The comma of center=1,2 is not followed by a name.
    items = re.split(r"(?i),(?=\s*(?!pi\b)[a-z_]+\s*(?:=|,|$))", rest.rstrip(", "))
    for item in filter(str.strip, items):
        name, equals, value = (part.strip() for part in item.partition("="))
        if not equals:
            names = ", ".join(shape_parameters(shape))
            raise ValueError(f"--domain has {item!r}; give NAME=VALUE, from {names}")
        if (name := name.lower().replace("centre", "center")) in given:
            raise ValueError(f"--domain has {name} twice; give it once")
        given[name] = value
    shape = shape_meant(shape, given)
    if shape == "mask" and "file" in given:
        names_for_file = [one_of("mask parameter", name, MASK_FILE_KEYS) for name in given]
        options = {name: _flag(given[name]) for name in names_for_file}
        return _whole({"shape": shape, **options})
    for name in given:
        one_of(f"{shape} parameter", name, shape_parameters(shape))
    known = {k: _value(shape, k, value) for k, value in given.items() if value.lower() != "auto"}
    sizes = set(shape_parameters(shape)) - {*_PLACEMENT, *_OPTIONAL}
    if len(known) < len(given) or not sizes <= known.keys():
        return Request(shape, known)
    if "dimensions" in shape_parameters(shape) and "center" in known:
        known.setdefault("dimensions", len(known["center"]))
    return _whole({"shape": shape, **known}, known=known)


def _flag(text: str) -> bool | str:
    return {"true": True, "false": False}.get(text.lower(), text)


def _value(shape: str, name: str, text: str) -> Any:
    if name == "upright":
        return _flag(text)
    if name == "valid":
        return text if text.startswith("packed:") else text.split(",")
    try:
        if name == "holes":
            return [np.reshape(_numbers(hole), (-1, 2)).tolist() for hole in text.split(":")]
        if name == "vertices":  # a simplex has d (d + 1) numbers
            flat = _numbers(text)
            return np.reshape(
                flat, (-1, math.isqrt(len(flat)) if shape == "simplex" else 2)
            ).tolist()
        if name in ("x", "y") and ":" in text:
            return dict(zip(("start", "stop", "count"), map(number, text.split(":")), strict=True))
        return _numbers(text) if name in _LISTS else number(text.lower())
    except ValueError:
        example = (_LISTS | {"sides": "6", "dimensions": "3"}).get(name, "1.5")
        raise ValueError(
            f"--domain has {name}={text:.80}; write it like {name}={example}, or {name}=auto"
        ) from None


def _numbers(text: str) -> list[float]:
    """Brackets round points are ignored."""
    if text.startswith(("(", "[")):
        text = re.sub(r"[][()]", "", text)
    return [number(item) for item in text.lower().split(",")]


def resolve(request: Request, samples: Samples, mapped: bool = False) -> Domain:
    """`mapped` keeps an estimate to the shapes that have a map from the disk."""
    shape, known, whole = request
    if whole is None:
        present = measured(samples)
        coordinates = [axis[present] for axis in samples.coordinates]
        return closest_domain(*coordinates, shape=shape, mapped=mapped, known=known)
    if known and "dimensions" in set(shape_parameters(whole.shape)) - known.keys():
        return SHAPES[whole.shape](**known, dimensions=len(samples.coordinates))
    return whole


def as_option(domain: Domain) -> str:
    """The text that `parse` takes back to the same domain. Only & and brackets need quotes."""
    if isinstance(domain, Combination):
        return _SIGNS[domain.shape][0].join(
            f"({as_option(part)})" if isinstance(part, Combination) else as_option(part)
            for part in domain.parts
        )
    parameters = domain.to_dict()
    shape = parameters.pop("shape")
    return f"{shape}:" + ",".join(
        f"{name}={':'.join(map(_text, value)) if name == 'holes' else _text(value)}"
        for name, value in parameters.items()
        if value != []
    )


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return ":".join(map(_text, value.values()))
    if isinstance(value, list):
        return ",".join(map(_text, value))
    return value if isinstance(value, str) else repr(value).lower().removesuffix(".0")
