"""What the files named kernels.py share. Importing Numba takes half a second, so small models never do."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any
from zlib import crc32

import numba
import numpy as np


def compiled(function: Callable[..., Any], uses: Iterable[Any] = (), **options: Any) -> Any:
    """Numba keeps the machine code until the function's own file changes. So it must be told of the modules it uses."""
    sources = b"".join(Path(path).read_bytes() for path in (__file__, *(module.__file__ for module in uses)))
    function.__qualname__ += f"_{crc32(sources):08x}"
    try:
        return numba.njit(function, cache=True, nogil=True, **options)
    except RuntimeError:  # there is no folder to keep the machine code in
        return numba.njit(function, nogil=True, **options)


@numba.njit(inline="always")
def mixed(code: Any, number: Any) -> Any:
    """A hash code with one more number in it."""
    code = (code + np.uint64(number)) * np.uint64(0x9E3779B97F4A7C15)
    return code ^ code >> np.uint64(32)
