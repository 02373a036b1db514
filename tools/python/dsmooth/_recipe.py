"""What a program is compiled from. This, and not machine code, is what a pickle holds."""

from dataclasses import dataclass
from typing import Literal, TypedDict

Backend = Literal["jit", "c", "interp"]
AdMode = Literal["auto", "forward", "reverse"]
FloatMode = Literal["default", "strict", "fast"]


class Options(TypedDict, total=False):
    """The keyword arguments that say how to compile."""

    backend: Backend
    ad_mode: AdMode
    float_mode: FloatMode
    optimise: bool
    specialise: bool
    threads: int
    memory_limit: int | None


@dataclass(frozen=True)
class Recipe:
    """A file, the names and texts of those that it loads, and the options."""

    name: str
    text: bytes
    loaded: tuple[tuple[str, str], ...] = ()
    backend: Backend = "jit"
    ad_mode: AdMode = "auto"
    float_mode: FloatMode = "default"
    optimise: bool = True
    threads: int = 1
    memory_limit: int | None = None
    specialise: bool = True
