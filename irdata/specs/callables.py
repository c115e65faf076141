"""Python callables as functions of a sweep."""

import dis
import functools
import hashlib
import numbers
import sys
import types
from collections.abc import Callable, Iterator
from typing import Any

import cloudpickle
import numpy as np

from irdata.approx.checks import Array
from irdata.specs.slopes import slopes_of

_MUTATORS = {"append", "extend", "add", "update", "setdefault", "pop", "STORE_SUBSCR"}


class PythonFunction:
    """A callable that unpacks inside its task, so that a missing module fails its cells only.

    A store knows it by `version` if the user gives one, and otherwise by a digest of its code.
    """

    def __init__(
        self,
        function: Callable[..., Any],
        version: str | None = None,
        gradient: Callable[..., Any] | None = None,
    ) -> None:
        self._function: Callable[..., Any] | bytes = function
        self.version = version
        gradient = gradient or getattr(function, "gradient", None)  # as an Approximant has
        self._gradient = PythonFunction(gradient) if callable(gradient) else None

    def __getstate__(self) -> dict[str, Any]:
        own = self._function
        return vars(self) | {"_function": own if isinstance(own, bytes) else cloudpickle.dumps(own)}

    def __call__(self, *coords: Array) -> Any:
        if isinstance(self._function, bytes):
            self._function = cloudpickle.loads(self._function)
        assert callable(self._function)
        # Copies, since other functions share the points.
        return self._function(*(axis.copy() for axis in coords))

    def slopes(self, points: Array, size: float) -> Array:
        """A gradient is checked against the function, so a store need not know it."""
        return slopes_of(self, self._gradient, points, size)

    def describe(self) -> dict[str, str]:
        name = getattr(self._function, "__name__", type(self._function).__name__)
        if self.version is not None:
            return {"callable": name, "version": self.version}
        digest = hashlib.sha256("\n".join(_facts(self._function, set())).encode()).hexdigest()
        return {"callable": name, "code": digest, "python": "{}.{}".format(*sys.version_info)}


def _facts(thing: Any, seen: set[int]) -> Iterator[str]:
    """What a callable's results depend on, as text that is the same in every process."""
    if thing is None or isinstance(thing, numbers.Number | str | bytes):
        yield repr(thing)
    elif isinstance(thing, np.ndarray) and thing.dtype.kind != "O":
        yield f"{thing.dtype}{thing.shape}{hashlib.sha256(thing.tobytes()).hexdigest()}"
    elif isinstance(thing, set | frozenset):
        yield from sorted("".join(_facts(item, seen)) for item in thing)
    elif isinstance(thing, types.ModuleType | type | np.ufunc | types.BuiltinFunctionType):
        yield thing.__name__
    elif id(thing) not in seen:
        yield type(thing).__name__
        for part in _parts(thing):
            yield from _facts(part, seen | {id(thing)})


def _parts(thing: Any) -> list[Any]:
    if isinstance(thing, tuple | list | np.ndarray):
        return list(thing.flat if isinstance(thing, np.ndarray) else thing)
    if isinstance(thing, dict):
        return list(thing.items())
    if isinstance(thing, functools.partial):
        return [thing.func, thing.args, thing.keywords]
    if isinstance(thing, types.MethodType):
        return [thing.__func__, thing.__self__]
    if isinstance(thing, types.FunctionType):
        return _function_parts(thing)
    if callable(thing):
        return [type(thing).__call__, getattr(thing, "__dict__", None)]
    # Of other objects, such as a log or a lock, only plain parameters count.
    fields = getattr(thing, "__dict__", {}).items()
    return [(k, v) for k, v in fields if isinstance(v, numbers.Number | np.ndarray) and k[0] != "_"]


def _instructions(code: types.CodeType) -> Iterator[tuple[str, Any]]:
    for instruction in dis.get_instructions(code):
        if isinstance(instruction.argval, types.CodeType):
            yield from _instructions(instruction.argval)
        else:
            yield instruction.opname, instruction.argval


def _function_parts(function: types.FunctionType) -> list[Any]:
    if "site-packages" in function.__code__.co_filename and not function.__closure__:
        return [function.__module__, function.__qualname__]
    steps = list(_instructions(function.__code__))
    used = {name: function.__globals__.get(name) for op, name in steps if op == "LOAD_GLOBAL"}
    used |= {
        name: cell.cell_contents
        for name, cell in zip(
            function.__code__.co_freevars, function.__closure__ or (), strict=True
        )
    }
    # What the function itself changes, such as a counter or a cache, is no parameter.
    rebound = {name for op, name in steps if op in ("STORE_GLOBAL", "STORE_DEREF")}
    mutates = any(op in _MUTATORS or (isinstance(a, str) and a in _MUTATORS) for op, a in steps)
    parameters = {
        name: value
        for name, value in used.items()
        if name not in rebound and not (mutates and isinstance(value, list | dict | set))
    }
    return [steps, function.__defaults__, function.__kwdefaults__, parameters]
