import json

import pytest

from app.common.schemas import Notice
from app.predictions.warnings_header import warnings_header
from tests.samples import trial


def entries(warnings):
    header = warnings_header(warnings)
    assert (len(header) <= 3000, header.isascii(), header.isprintable()) == (True, True, True)
    return json.loads(header)


def test_few_warnings_arrive_whole_and_the_gravest_first():
    codes = ["lines_skipped", "thin_follow_up", "distribution_shift", "training_rows_reused"]
    given = [{"code": code, "message": "患者\n", "rows": [0], "count": 1} for code in codes]
    assert entries([Notice(**each) for each in given]) == given[::-1]


def test_a_warning_that_is_too_long_keeps_its_message_and_count():
    long = Notice(code="unseen_label", message="Odd.", rows=list(range(5000)), count=5000)
    assert entries([long]) == [{"code": "unseen_label", "message": "Odd.", "count": 5000}]


@pytest.mark.parametrize("n_codes", [1, 8, 25])
def test_every_code_arrives_with_its_counts_however_many_there_are(n_codes):
    codes = [*(f"one_of_many_codes_{k}" for k in range(n_codes)), "distribution_shift"]
    rows = [{"rows": [k, k + 1], "count": 2} for k in range(101)]
    given = [Notice(code=code, message="患" * 200, **own) for code in codes for own in rows]
    found = entries(given)
    assert found[0]["code"] == "distribution_shift"
    for code in codes:
        own = [each for each in found if each["code"] == code and each["message"]]
        assert sum(each.get("n_warnings", 1) for each in own) == 101
        assert own[-1]["count"] == 102


def test_a_wide_files_odd_cells_do_not_hide_its_other_warnings(api):
    table = trial(**{f"site{k}": "ab" for k in range(40)})
    rows = [table[0], *([*row[:4], *["new"] * 40] for row in table[1:4])]
    answer = api.predict_file(api.train(table), rows, times=[1e6])
    found = json.loads(answer.headers["RSF-Warnings"])
    assert "beyond_follow_up" in [each["code"] for each in found]
    *whole, rest = [each for each in found if each["code"] == "unseen_label"]
    assert {each["count"] for each in whole} == {3}
    assert (rest["n_warnings"], rest["count"]) == (40 - len(whole), 3)
