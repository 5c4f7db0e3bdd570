"""One kind of error for all that can be wrong with a file."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from arrowbench.errors import UserError


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turns whatever is wrong with the file into a one-line UserError."""
    try:
        yield
    except (OSError, ValueError) as error:
        raise UserError(f"cannot read {path}: {' '.join(str(error).split())}") from None
    except MemoryError:
        raise UserError(f"cannot read {path}: it does not fit in memory") from None
