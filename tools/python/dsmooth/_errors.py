"""The exceptions and the warning."""

import warnings


class Error(Exception):
    """A fault in an F-smooth program. It prints as the command prints it, with the line of source.

    `file`, `line` and `column` are None where the fault is about no place.
    """

    __module__ = "dsmooth"

    file: str | None
    line: int | None
    column: int | None

    def __init__(self, rendered: str, message: str, position: tuple[str, int, int] | None) -> None:
        super().__init__(rendered, message, position)
        self.message = message
        self.file, self.line, self.column = position or (None, None, None)

    def __str__(self) -> str:
        return str(self.args[0])


class CompileError(Error):
    """The program, or one of its entries, does not compile."""

    __module__ = "dsmooth"


class RunError(Error):
    """A call failed: an index was out of range, shapes differed, or memory ran out."""

    __module__ = "dsmooth"


class CompileWarning(UserWarning):
    """Something in the program is legal but probably not meant."""

    __module__ = "dsmooth"


def warn(rendered: str) -> None:
    """Warns at the line that called `compile` or `load`."""
    warnings.warn(rendered, CompileWarning, stacklevel=4)
