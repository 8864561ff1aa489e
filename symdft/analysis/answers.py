"""What the analyses return, and the checks that they share."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from symdft.errors import LimitError
from symdft.limits import BOUNDS, LOWER_DIGITS, SIMULATE
from symdft.model.results import Answers as Answers  # stored results name it here


@contextmanager
def within_limits(node: str) -> Iterator[None]:
    """Run the engine, and let a refusal suggest only the options that an analysis has."""
    try:
        with np.errstate(all="ignore"):
            yield
    except RecursionError:
        raise LimitError(f'the dynamic modules of "{node}" nest too deeply', "ask about a lower --node") from None
    except LimitError as error:
        remedies = (
            "ask about a lower --node" if r == SIMULATE else r
            for r in error.remedies
            if r not in (LOWER_DIGITS, BOUNDS)
        )
        raise type(error)(error.cause, *remedies) from None
