"""What the analyses return, and the checks that they share."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

import numpy as np

from symdft.errors import LimitError
from symdft.limits import LOWER_DIGITS, SIMULATE

Row = TypeVar("Row")


class Answers(list[Row]):
    """A list of rows. `warnings` says what was assumed, and what was left out."""

    def __init__(self, rows: Iterable[Row] = (), warnings: Iterable[str] = ()) -> None:
        super().__init__(rows)
        self.warnings = list(dict.fromkeys(warnings))


@contextmanager
def within_limits(node: str) -> Iterator[None]:
    """Run the engine, and let a refusal suggest only the options that an analysis has."""
    try:
        with np.errstate(all="ignore"):
            yield
    except RecursionError:
        raise LimitError(f'the dynamic modules of "{node}" nest too deeply', "ask about a lower --node") from None
    except LimitError as error:
        remedies = ("ask about a lower --node" if r == SIMULATE else r for r in error.remedies if r != LOWER_DIGITS)
        raise type(error)(error.cause, *remedies) from None
