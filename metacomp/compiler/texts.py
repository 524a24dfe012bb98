"""A record that holds a list of strings."""

import functools
from collections.abc import Iterable, Iterator

from metacomp.arrays import Indices
from metacomp.compiler.records import Record
from metacomp.compiler.text_codes import text_code, text_of


class Texts(Record):
    """A list of strings, which compiled code can index, search and count."""

    _codes: Indices

    def __init__(self, texts: Iterable[str]) -> None:
        super().__init__(_codes=[text_code(text) for text in texts])

    def __len__(self) -> int:
        return len(self._codes)

    def __getitem__(self, index: int) -> str:
        return text_of(int(self._codes[index]))

    def __iter__(self) -> Iterator[str]:
        return map(text_of, self._codes.tolist())

    def __repr__(self) -> str:
        return repr(tuple(self))

    def index(self, text: str) -> int:
        place = self._place(text)
        if place < 0:
            raise ValueError("the text is not in the list")
        return place

    def _place(self, text: str) -> int:
        for k in range(len(self)):
            if self[k] == text:
                return k
        return -1


@functools.lru_cache(256)
def texts(strings: tuple[str, ...]) -> Texts:
    """A record that runs share, as nothing changes it."""
    return Texts(strings)
