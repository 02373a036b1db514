from typing import Any, Final

from typing_extensions import Self, disjoint_base

from ._recipe import Recipe

__all__ = ["VERSION", "Entry", "check", "show"]

VERSION: Final[str]

@disjoint_base
class Entry:
    def __new__(cls, recipe: Recipe, name: str) -> Self: ...
    @property
    def parameters(self) -> list[tuple[str, str]]: ...
    @property
    def result(self) -> str: ...
    def __call__(self, /, *positional: object, **named: object) -> Any: ...

def check(recipe: Recipe) -> tuple[list[tuple[str, str]], list[tuple[str, str]]]: ...
def show(recipe: Recipe, entry: str) -> str: ...
