import json
import random

import orjson
import pytest

from app.http import json_pieces

TEXTS = ["a", "},{", '"},{"', "[{", "}],", "\\", 'é"rows":[{']


@pytest.fixture(autouse=True)
def short_pieces(monkeypatch):
    monkeypatch.setattr(json_pieces, "PIECE_BYTES", 20)


def outcome(parse, body):
    try:
        return orjson.dumps(parse(body))
    except orjson.JSONDecodeError as error:
        return str(error)


def any_body(rng):
    def cell():
        return rng.choice([1, 2.5, None] * 9 + TEXTS + [[{"a": 1}, {"b": 2}]])

    def rows():
        return [{"x": cell(), "y": cell()} for _ in range(rng.randrange(12))]

    fields = [("note", cell()), ("rows", rows()), ("more", rows()), ("deep", {"rows": rows()})]
    texts = [
        f'"{name}":{json.dumps(value, indent=rng.choice([None, 1]))}'
        for name, value in rng.choices(fields, k=rng.randint(1, 3))  # a name may come twice
    ]
    return rng.choice([f"{{{','.join(texts)}}}"] * 9 + [json.dumps(rows())]).encode()


def test_pieces_give_the_value_or_the_error_of_the_whole():
    rng = random.Random(0)
    for _ in range(3000):
        body = any_body(rng)
        at = rng.randrange(len(body))
        for each in (body, body[:at] + body[at + 1 :], body[:at]):
            assert outcome(json_pieces.loads, each) == outcome(orjson.loads, each), each


def test_no_call_parses_many_rows(monkeypatch):
    value = {"times": [1], "rows": [{"x": k} for k in range(1000)], "strict": True}
    lengths, parse = [], orjson.loads
    monkeypatch.setattr(orjson, "loads", lambda body: lengths.append(len(body)) or parse(body))
    assert json_pieces.loads(json.dumps(value).encode()) == value
    assert max(lengths) < 200
