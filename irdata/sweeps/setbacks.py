"""A step that cannot do its work returns a `Setback`.

Later steps pass it on to the cells that it concerns, so that the others are still computed.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from irdata.approx.checks import Array, DegreeError, NotApplicable
from irdata.specs.errors import describe
from irdata.stores.schema import Status


@dataclass(frozen=True)
class Setback:
    status: Status
    reason: str

    @classmethod
    def of(cls, error: BaseException) -> "Setback":
        if isinstance(error, DegreeError | NotApplicable):
            return cls(Status.SKIPPED, str(error))
        return cls(Status.FAILED, describe(error))

    def mark(self, cells: Array, where: Any) -> None:
        cells["status"][where], cells["reason"][where] = self.status, self.reason


def fallible(function: Callable[..., Any]) -> Callable[..., Any]:
    """Pass on a setback in the first argument, and turn an error into one."""

    @functools.wraps(function)
    def step(*arguments: Any) -> Any:
        if isinstance(arguments[0], Setback):
            return arguments[0]
        try:
            return function(*arguments)
        except MemoryError:  # the machine's fault: the cells stay pending
            raise
        except (Exception, SystemExit) as error:
            return Setback.of(error)

    return step
