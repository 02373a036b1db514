"""Programs, and their entries."""

from __future__ import annotations

import dataclasses
import functools
import weakref
from collections.abc import Iterator
from inspect import Parameter, Signature
from keyword import iskeyword
from typing import Any

from . import _native
from ._recipe import Recipe


class Function(_native.Entry):
    """A compiled entry. Call it with numbers, NumPy arrays and tuples, from any number of threads."""

    __module__ = "dsmooth"

    def __init__(self, recipe: Recipe, name: str) -> None:
        self._recipe = recipe
        self.__name__ = name

    def show(self) -> str:
        """Its F-smooth source after differentiation and optimisation."""
        return _native.show(self._recipe, self.__name__)

    @property
    def __signature__(self) -> Signature:
        """For callers that count the parameters, as `scipy.optimize.curve_fit` does."""
        names = [name for name, _ in self.parameters]
        if len(set(names)) == len(names) and all(
            name.isidentifier() and not iskeyword(name) for name in names
        ):
            return Signature([Parameter(name, Parameter.POSITIONAL_OR_KEYWORD) for name in names])
        return Signature([Parameter(f"arg{at}", Parameter.POSITIONAL_ONLY) for at in range(len(names))])

    def __repr__(self) -> str:
        parameters = ", ".join(f"{name}: {ty}" for name, ty in self.parameters)
        return f"<dsmooth.Function {self.__name__}({parameters}) -> {self.result}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return compiled, (self._recipe, self.__name__)


_ALIVE: weakref.WeakValueDictionary[tuple[Recipe, str], Function] = weakref.WeakValueDictionary()


def shared(recipe: Recipe, name: str) -> Function:
    """Compiles an entry, unless the same one is still in use."""
    function = _ALIVE.get((recipe, name))
    if function is None:
        function = _ALIVE[recipe, name] = Function(recipe, name)
    return function


@functools.lru_cache(maxsize=128)
def compiled(recipe: Recipe, name: str) -> Function:
    """A pool unpickles a function again for each task, and its workers should compile it only once."""
    return shared(recipe, name)


class Program:
    """A checked program. `program.name` and `program["name"]` are its entries, compiled at first use.

    It has no public attributes of its own, so that none hides an entry.
    """

    __module__ = "dsmooth"

    # What unpickling leaves, as it does not run `__init__`.
    _is_unpickled = True

    def __init__(self, recipe: Recipe) -> None:
        self._is_unpickled = False
        definitions, loaded = _native.check(recipe)
        self._recipe = dataclasses.replace(recipe, loaded=tuple(sorted(loaded)))
        self._names = list(dict(definitions))
        self._entries: dict[str, Function] = {}

    def __getitem__(self, name: str) -> Function:
        if name not in self._entries:
            self._entries[name] = (compiled if self._is_unpickled else shared)(self._recipe, name)
        return self._entries[name]

    def __getattr__(self, name: str) -> Function:
        if name not in vars(self).get("_names", ()):
            raise AttributeError(f"the program has no definition `{name}`", name=name, obj=self)
        # An ordinary attribute from now on, which is found faster.
        vars(self)[name] = function = self[name]
        return function

    def __call__(self, /, *positional: object, **named: object) -> Any:
        """Calls `main`."""
        return self["main"](*positional, **named)

    def __iter__(self) -> Iterator[str]:
        """The names of its definitions, in order."""
        return iter(self._names)

    def __dir__(self) -> list[str]:
        return self._names

    def __repr__(self) -> str:
        return f"<dsmooth.Program {self._recipe.name}: {', '.join(self._names)}>"

    def __getstate__(self) -> dict[str, object]:
        return {"_recipe": self._recipe, "_names": self._names, "_entries": {}}
