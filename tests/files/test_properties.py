import csv
import gzip
import io
import random

import pytest

from app.datasets.profile import profile
from app.files.reading.reader import open_file
from app.files.schemas import ReadOptions
from app.runtime.settings import Settings
from app.tables.stored_numbers import stored_numbers
from tests.files.forms import FORMS, grouped
from tests.samples import to_csv, trial

WORDS = [
    "alpha",
    "Müller",
    "x y",
    "a,b",
    "c;d",
    "e|f",
    'say "hi"',
    "two\nlines",
    "tab\tbed",
    "it's",
    "C:\\x",
]


def random_table(rng):
    """Columns of values. The first row shows the decimal mark beyond doubt."""

    def number():
        return round(rng.uniform(-1, 1) * 10 ** rng.randint(0, 7), rng.randint(0, 4))

    n_rows = rng.randint(3, 40)
    table = {"first": [0.5, *(number() for _ in range(n_rows - 1))]}
    for k in range(rng.randint(1, 6)):
        cell = rng.choice([number, lambda: rng.choice(WORDS)])
        table[f"{rng.choice(WORDS)} {k}"] = [
            cell() if rng.random() < 0.9 else None for _ in range(n_rows)
        ]
    return table


def write(table, rng):
    mark, blank, pad = rng.choice(".,"), rng.choice(["", "NA"]), rng.choice(["", "", " "])
    group = rng.choice(["", "", {".": ",", ",": "."}[mark], "\u00a0"])

    def text(value):
        if isinstance(value, float):
            value = "-" * (value < 0) + grouped(
                f"{abs(value):.4f}".rstrip("0").rstrip("."), group, mark
            )
        return blank if value is None else f"{pad}{value}{pad}"

    rows = [list(table), *(list(map(text, row)) for row in zip(*table.values(), strict=True))]
    rows = rng.choice([[], [], [["Export"], []]]) + rows + [[]] * rng.randint(0, 2)
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    content = to_csv(rows, delimiter=rng.choice(",;\t|"), quoting=quoting).decode()
    content = content.replace("\n", rng.choice(["\n", "\r\n", "\r"]))
    return rng.choice([bytes, gzip.compress])(
        content.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    )


def read(content, settings):
    with open_file(io.BytesIO(content), ReadOptions(), settings) as reader:
        judged = profile(reader.read_whole(), ReadOptions(missing=["NA"]))
    table = {}
    for summary in judged.columns:
        column = judged.table.columns[summary.name]
        is_missing, values = column.is_among(["", "NA"]), column.texts.to_pylist()
        if summary.kind == "numeric":
            values = stored_numbers(column, is_missing).tolist()
        table[summary.name] = [None if is_missing[code] else values[code] for code in column.codes]
    return table


@pytest.mark.slow
def test_a_random_table_in_a_random_dialect_reads_back_the_same():
    settings = Settings()
    for seed in range(1000):
        rng = random.Random(seed)
        table = random_table(rng)
        assert read(write(table, rng), settings) == table, seed


@pytest.mark.parametrize("route", ["datasets", "models/pbc/predict-file", "models/import"])
@pytest.mark.slow
def test_arbitrary_bytes_never_give_a_5xx(api, pbc, route):
    rng, statuses = random.Random(route), set()
    sound = [write(trial(6)) for write in FORMS.values()] + [
        api.get("/v1/models/pbc/export").content
    ]
    pieces = [
        b",",
        b";",
        b"\t",
        b"\n",
        b"\r",
        b'"',
        b"\\",
        b" ",
        b"1",
        b"1,5",
        b"a",
        b"NA",
        b"\xff",
        b"\xc3\xa9",
        b"sep=",
        b"#",
        b"  ",
    ]

    def mangled():
        content = bytearray(rng.choice(sound))
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(content))
            content[at : at + rng.choice([0, 1, 1, 20])] = rng.choice([*pieces, rng.randbytes(1)])
        return bytes(content)

    for _ in range(100):
        for content in (
            rng.randbytes(rng.randint(1, 99)),
            b"".join(rng.choices(pieces, k=25)),
            mangled(),
        ):
            response = api.post(f"/v1/{route}", files={"file": ("x", content)})
            assert response.status_code < 500, content
            statuses.add(response.status_code)
    assert 422 in statuses
