"""What a store's spec becomes when another spec is run on it."""

import json
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from irdata.approx.domains.registry import domain_from_dict
from irdata.specs.formula import Formula
from irdata.specs.grid import MAY_BE_SCALAR
from irdata.specs.spec import SETTINGS
from irdata.stores.errors import StoreError

Description = Mapping[str, Any]

# Where a file lies and how it is read do not matter, nor what a callable is named.
_IDENTITY = ("sha256", "holdout", "outside", "code", "version")
_SORTED_AXES = ("m", "r")
_LONGEST_SHOWN = 400


def _means_the_same(old: Any, new: Any) -> bool:
    if isinstance(old, str) or isinstance(new, str):
        return isinstance(old, str) and isinstance(new, str) and Formula(old) == Formula(new)
    # A store of format 1 did not look at a file's slopes.
    keys = [*_IDENTITY, *{"slopes_sha256"} & old.keys() & new.keys()]
    return all(old.get(key) == new.get(key) for key in keys)


def redefined_functions(stored: Description, new: Description) -> list[str]:
    old = stored["functions"]
    return [
        label
        for label, function in new["functions"].items()
        if label in old and not _means_the_same(old[label], function)
    ]


class Difference(NamedTuple):
    """The two values are in JSON."""

    key: str
    old: str
    new: str
    hint: str


def differences(stored: Description, new: Description, used: Collection[str]) -> list[Difference]:
    """Where a label or a setting means something else. Only `used` functions have results."""
    found = [(key, stored[key], new[key], "") for key in SETTINGS if stored[key] != new[key]]
    for axis in MAY_BE_SCALAR:
        both = [stored[axis], new[axis]]
        if both[0] != both[1] and not any(isinstance(value, list) for value in both):
            found.append((axis, both[0], both[1], f" (to keep both, give {json.dumps(both)})"))
    for label, domain in new["domains"].items():
        old = stored["domains"].get(label, domain)
        # One geometry can be written in several ways, as a mask by two compressors.
        if old != domain and domain_from_dict(old) != domain_from_dict(domain):
            found.append((f"domains.{label}", old, domain, ""))
    for label in redefined_functions(stored, new):
        if label in used:
            both = [stored["functions"][label], new["functions"][label]]
            are_files = all(map(is_file, both))
            hint = " (the file's content or its options changed)" if are_files else ""
            found.append((f"functions.{label}", both[0], both[1], hint))
    return [Difference(key, *_excerpts(a, b), hint) for key, a, b, hint in found]


def _excerpts(*both: Any) -> tuple[str, str]:
    """Two values in JSON. Long ones, such as masks, are cut around their first difference."""
    texts = [json.dumps(value) for value in both]
    if max(map(len, texts)) > _LONGEST_SHOWN:
        first = next((at for at, (a, b) in enumerate(zip(*texts, strict=False)) if a != b), 0)
        start = max(0, first - _LONGEST_SHOWN // 4)
        end = start + _LONGEST_SHOWN // 2
        texts = ["…" * bool(start) + text[start:end] + "…" * (len(text) > end) for text in texts]
    return texts[0], texts[1]


def is_file(function: Any) -> bool:
    return isinstance(function, dict) and "file" in function


def refuse_differences(
    where: str, stored: Description, new: Description, used: Collection[str]
) -> None:
    if found := differences(stored, new, used):
        lines = [f"  {d.key}: the store has {d.old}, the spec has {d.new}{d.hint}" for d in found]
        raise StoreError(
            "\n".join([f"the spec changes what the results in {where} mean:", *lines])
            + "\nUse a new label, or a new store."
        )


def merged(stored: Description, new: Description) -> dict[str, Any]:
    """All labels of both: new ones follow the old, and the degrees stay sorted."""
    result = dict(stored)
    result["domains"] = stored["domains"] | {
        label: domain for label, domain in new["domains"].items() if label not in stored["domains"]
    }
    changed = set(redefined_functions(stored, new)) | (
        set(new["functions"]) - set(stored["functions"])
    )
    result["functions"] = stored["functions"] | {
        k: f for k, f in new["functions"].items() if k in changed
    }
    for axis in ("m", "r", *MAY_BE_SCALAR):
        both = [stored[axis], new[axis]]
        if any(isinstance(value, list) for value in both):
            lists = [value if isinstance(value, list) else [value] for value in both]
            labels = list(dict.fromkeys(lists[0] + lists[1]))
            result[axis] = sorted(labels) if axis in _SORTED_AXES else labels
    if "pairs" in stored:
        more = new.get("pairs") or [[m, r] for m in new["m"] for r in new["r"]]
        result["pairs"] = [list(pair) for pair in sorted({*map(tuple, stored["pairs"] + more)})]
    return result
