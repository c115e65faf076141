"""Make sure that a cluster runs this very irdata: other code might give other numbers."""

import functools
import hashlib
import pkgutil
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import irdata
from irdata.clusters.errors import ClusterError
from irdata.clusters.waiting import answer_of
from irdata.specs.errors import describe

if TYPE_CHECKING:
    from distributed import Client


def _digest() -> str:
    package = Path(irdata.__file__).parent
    folders = ("approx", "specs", "stores", "clusters", "sweeps")
    files = sorted(path for folder in folders for path in (package / folder).rglob("*.py"))
    text = "".join(path.read_text(encoding="utf-8") for path in files)
    return hashlib.sha256(text.encode()).hexdigest()[:12]


SOURCE_DIGEST = _digest()

# The standard library looks these up, so the question needs no irdata at the other end.
_FACTS = {"version": "irdata:__version__", "source digest": f"{__name__}:SOURCE_DIGEST"}


def _compare(who: str, fact: str, theirs: Any) -> None:
    ours = pkgutil.resolve_name(_FACTS[fact])
    remedy = f"install this irdata ({irdata.__version__}) on the whole cluster, and restart it"
    if isinstance(theirs, BaseException):
        raise ClusterError(f"irdata is missing or broken on {who} ({describe(theirs)}); {remedy}")
    if theirs != ours:
        raise ClusterError(
            f"{who} has a different irdata: its {fact} is {theirs}, and ours is {ours}; {remedy}"
        )


def check_scheduler(client: "Client") -> None:
    """The scheduler unpacks the graph, so it needs irdata too."""
    for fact, name in _FACTS.items():
        try:
            ask = functools.partial(client.run_on_scheduler, pkgutil.resolve_name, name)
            theirs = answer_of("the scheduler", ask)
        except (ImportError, AttributeError) as error:
            theirs = error
        _compare("the scheduler", fact, theirs)


def check_workers(client: "Client", addresses: Iterable[str]) -> set[str]:
    """Check these workers, and give those that answered: one may die at any time."""
    alive = sorted(addresses)
    for fact, name in _FACTS.items():
        if alive:
            ask = functools.partial(client.run, workers=alive, on_error="return")
            answers = answer_of("the workers", functools.partial(ask, pkgutil.resolve_name, name))
            alive = [address for address in answers if not isinstance(answers[address], OSError)]
            for address in alive:
                _compare(f"the worker at {address}", fact, answers[address])
    return set(alive)
