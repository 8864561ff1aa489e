"""States numbered in the order in which a search finds them."""

from collections.abc import Hashable
from typing import TypeVar

Key = TypeVar("Key", bound=Hashable)


class Numbering(list[Key]):
    """Distinct keys. A loop over it also reaches those that are numbered on the way."""

    def __init__(self) -> None:
        super().__init__()
        self._numbers: dict[Key, int] = {}

    def find(self, key: Key) -> int | None:
        return self._numbers.get(key)

    def number(self, key: Key) -> int:
        number = self._numbers.setdefault(key, len(self))
        if number == len(self):
            self.append(key)
        return number
