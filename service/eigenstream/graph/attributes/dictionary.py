"""The distinct values of one attribute that are not numbers."""

from collections.abc import Callable, Iterable
from typing import TypeAlias

Word: TypeAlias = str | bool | tuple[str, ...]

# A short string, with its entries in the list and in the index.
BYTES_PER_WORD = 140


class Dictionary:
    """Gives each word a code, from 1. Codes are only appended, so views share it."""

    def __init__(self) -> None:
        self.words: list[Word | None] = [None]
        self.nbytes = 0
        self._codes: dict[Word, int] = {}
        self._lists_with: dict[str, list[int]] = {}

    def __len__(self) -> int:
        return len(self.words)

    def code_of(self, word: Word) -> int:
        """A new word is added."""
        if (code := self._codes.get(word)) is None:
            code = self._codes[word] = len(self.words)
            self.words.append(word)
            self.nbytes += _size(word)
            for item in set(word) if isinstance(word, tuple) else ():
                self._lists_with.setdefault(item, []).append(code)
        return code

    def truncate(self, length: int) -> None:
        """Take back the latest words."""
        while len(self.words) > length and (word := self.words.pop()) is not None:
            del self._codes[word]
            self.nbytes -= _size(word)
            for item in set(word) if isinstance(word, tuple) else ():
                self._lists_with[item].pop()
                if not self._lists_with[item]:
                    del self._lists_with[item]

    def codes_with(self, wanted: Iterable[str | bool]) -> list[int]:
        """Of these words, and of the lists that hold one. It costs what it finds."""
        codes: list[int] = []
        for word in wanted:
            if (code := self._codes.get(word)) is not None:
                codes.append(code)
            if isinstance(word, str):
                codes += self._lists_with.get(word, ())
        return codes


def has_text(word: Word | None, passes: Callable[[str], bool]) -> bool:
    """Whether it is a string that passes, or a list with one."""
    if isinstance(word, tuple):
        return any(map(passes, word))
    return isinstance(word, str) and passes(word)


def _size(word: Word) -> int:
    if isinstance(word, tuple):
        return BYTES_PER_WORD + sum(map(_size, word))
    if isinstance(word, bool):
        return BYTES_PER_WORD
    return BYTES_PER_WORD + len(word) * (1 if word.isascii() else 4)
