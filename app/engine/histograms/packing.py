"""Several whole numbers side by side in a 64-bit word, so that one addition adds them all."""

from collections.abc import Sequence

import numpy as np

from ..base.arrays import Ints

_WORD_BITS = 63


class Packing:
    """Fields fill as few words as their widths allow, and the last one gets all that is left.

    A width must hold any sum of that field. Only the last field's terms may be negative.
    """

    def __init__(self, widths: Sequence[int]) -> None:
        self._words: list[list[int]] = [[]]  # [word] the widths of its fields, the lowest first
        for width in widths:
            if sum(self._words[-1]) + width > _WORD_BITS:
                self._words.append([])
            self._words[-1].append(width)
        self.last_width = _WORD_BITS - sum(self._words[-1][:-1])

    def pack(self, fields: Sequence[Ints]) -> Ints:
        """[word, sample] from fields [sample]."""
        words, left = np.empty((len(self._words), len(fields[0])), np.int64), list(fields)
        for word, widths in zip(words[::-1], self._words[::-1], strict=True):
            word[:] = left.pop()
            for width in widths[-2::-1]:
                word <<= width
                word += left.pop()
        return words

    def unpack(self, words: Ints) -> list[Ints]:
        """The fields [...] of words [word, ...]."""
        fields = []
        for word, widths in zip(words, self._words, strict=True):
            for width in widths[:-1]:
                fields.append(word & ((1 << width) - 1))
                word = word >> width
            fields.append(word)
        return fields
