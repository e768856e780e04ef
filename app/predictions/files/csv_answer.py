"""Predictions as CSV."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import orjson

from app.common.schemas import Notice
from app.engine import Prediction
from app.engine.arrays import Ints, slices
from app.engine.values import format_number, value_of
from app.models.loaded import Loaded
from app.predictions.files.copied import Copied
from app.predictions.row_warnings import count_codes, row_bits, row_codes, row_notices
from app.predictions.schemas import PredictQuery
from app.predictions.service import BYTES_PER_NUMBER, QUANTILES, engine_bytes, named_outputs
from app.runtime import memory
from app.tables.table import Places

ROWS_IN_HEADER = 10_000  # the engine's warnings cost a walk, so only the first rows get one ahead

_NUMBERS_PER_CHUNK = 500_000
_FORMULA_STARTS = tuple("=+-@\t\r\n＝＋－＠")
_NEEDS_QUOTES = re.compile('[",;\t\r\n]')  # a spreadsheet may also cut cells at ; and tab


class CsvAnswer:
    def __init__(
        self,
        of_no_rows: Prediction,
        options: PredictQuery,
        copied: Copied,
        of_every_row: Sequence[Notice],
    ) -> None:
        own = ["line", "id"]
        for name, array in named_outputs(of_no_rows).items():
            places = (options.quantiles or ()) if name in QUANTILES else of_no_rows.times.tolist()
            own += [name] if array.ndim == 1 else [f"{name}_{format_number(k)}" for k in places]
        taken = {*own, "warnings"}
        for place, name in enumerate(copied.kept, 2):
            while name in taken or (name in copied.kept and name != copied.kept[place - 2]):
                name = f"source_{name}"
            own.insert(place, name)
            taken.add(name)
        self._header, self._shared_codes = own, [notice.code for notice in of_every_row]

    def header(self) -> bytes:
        return ",".join([*map(as_cell, self._header), "warnings\r\n"]).encode()

    def rows(
        self,
        predict: Callable[[slice], Prediction],
        lines: Ints,
        copied: Callable[[slice], Sequence[Sequence[str] | None]],
        warning_bits: Ints,
    ) -> Iterator[bytes]:
        for part in slices(len(lines), _NUMBERS_PER_CHUNK // len(self._header)):
            prediction = predict(part)
            bits = row_bits(warning_bits[part], prediction.warnings)
            codes = {each: self._codes(each) for each in np.unique(bits).tolist()}
            texts = [[""] * len(bits) if k is None else map(as_cell, k) for k in copied(part)]
            cells = map(str.encode, map(",".join, zip(*texts, strict=True)))
            endings = map(codes.__getitem__, bits.tolist())
            rows = zip(lines[part].tolist(), cells, _numbers(prediction), endings, strict=True)
            yield b"".join(map(b"%d,%b,%b,%b\r\n".__mod__, rows))

    def _codes(self, bits: int) -> bytes:
        return " ".join(row_codes(bits) + self._shared_codes).encode()


def reserve_for_csv(model: Loaded, n_rows: int, n_times: int, options: PredictQuery) -> None:
    per_row = (1 + len(model.forest.causes)) * ((4 if model.forest.spread else 2) * n_times + 3)
    per_row += 3 * len(options.quantiles or ()) + 4 * len(options.keep or ())
    count = min(n_rows * per_row, max(per_row, _NUMBERS_PER_CHUNK))
    size = (
        2 * BYTES_PER_NUMBER * count
        + 100 * per_row
        + engine_bytes(model, min(n_rows, ROWS_IN_HEADER))
    )
    memory.reserve(size, "Ask for fewer `times`.")


def for_warnings(options: PredictQuery) -> PredictQuery:
    """Options that give the same warnings, and few numbers."""
    if options.extrapolate:  # any output may reach into a tail
        latest = options.times and [max(options.times)]
        return options.model_copy(update={"times": latest, "n_times": 1})
    kept = [output for output in options.outputs if output == "rmst"]
    return options.model_copy(update={"outputs": kept, "level": None, "quantiles": None})


def header_notices(of_first_rows: Prediction, places: Places, n_rows: int) -> list[Notice]:
    notices = row_notices(of_first_rows.warnings, places)
    for notice in notices:
        notice.count = notice.count if n_rows <= ROWS_IN_HEADER else None
    return notices


def rows_by_code(of_first_rows: Prediction, n_rows: int) -> Counter[str]:
    """Empty unless those are all the rows."""
    if n_rows > ROWS_IN_HEADER:
        return Counter()
    return count_codes(row_bits(np.zeros(n_rows, np.uint32), of_first_rows.warnings))


def _numbers(prediction: Prediction) -> list[bytes]:
    """[row] its numbers between commas, with the same digits as in JSON."""
    matrix = np.column_stack(list(named_outputs(prediction).values()))
    text = orjson.dumps(np.ascontiguousarray(matrix), option=orjson.OPT_SERIALIZE_NUMPY)
    return text[2:-2].replace(b"null", b"").split(b"],[")


def as_cell(text: str) -> str:
    """A CSV cell that a spreadsheet shows as text, and never runs."""
    if text.startswith(_FORMULA_STARTS) and value_of(text) is None:
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
