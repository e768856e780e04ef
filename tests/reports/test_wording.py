import pytest

from app.analyses.shared.evaluation_schemas import Comparison, ScoreIntervals
from app.common.schemas import Interval
from app.engine.values import format_rounded
from app.reports.verdicts import verdict
from app.reports.wording import decimals, places_for_shares, with_code


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (6.72963723477071, "6.730"),
        (12345.5, "12345.5"),
        (1234567.5, "1234567.5"),
        (12345.678912, "12345.7"),
        (1826.25, "1826.25"),
        (4.99999987, "5.000"),
        (0.1 + 0.2, "0.3"),
        (-0.0, "0"),
        (1 / 3e6, "3.333e-07"),
        (1.7e308, "1.7e+308"),
        (1.7976931348623157e308, "1.798e+308"),
        (float("inf"), "inf"),
    ],
)
def test_a_rounded_number_does_not_look_exact(value, text):
    assert format_rounded(value) == text


@pytest.mark.parametrize(
    ("value", "ends", "text"),
    [
        (0.69449, None, "0.694"),
        (-1e-12, None, "0.000"),
        (-0.00031, None, "−0.00031"),
        (0.02, (-0.0002, 0.04), "0.0200\n(−0.0002 to 0.0400)"),
        (0.5, (None, None), "0.500"),
        (None, None, "–"),
    ],
)
def test_a_small_score_keeps_its_digits_and_zero_has_no_sign(value, ends, text):
    assert decimals(value, ends and Interval(lower=ends[0], upper=ends[1])) == text


def test_a_rare_events_survival_is_not_shown_as_1():
    assert decimals(0.99962, places=places_for_shares([0.99962, 0.9999])) == "0.99962"


def test_only_the_apis_names_are_set_as_code():
    html = with_code("Give '<b>`x`' as `entry`.")
    assert html == "Give &#39;&lt;b&gt;`x`&#39; as <code>entry</code>."


BETTER, UNCLEAR, WORSE, NONE = (0.01, 0.1), (-0.01, 0.1), (-0.1, -0.01), (None, None)


@pytest.mark.parametrize(
    ("skill", "harrell_c", "uno_c", "expected"),
    [
        (UNCLEAR, WORSE, UNCLEAR, "difference in skill and Uno’s C, but is worse by Harrell’s C."),
        (BETTER, WORSE, NONE, "is better by skill, but is worse by Harrell’s C. Skill judges"),
        (BETTER, BETTER, BETTER, "is better by skill, Harrell’s C and Uno’s C."),
        (NONE, NONE, NONE, "have no intervals"),
    ],
)
def test_a_verdict_speaks_of_skill_and_of_concordance(skill, harrell_c, uno_c, expected):
    ends = {"skill": skill, "harrell_c": harrell_c, "uno_c": uno_c, "integrated_brier": NONE}
    differences = ScoreIntervals(**{k: Interval(lower=a, upper=b) for k, (a, b) in ends.items()})
    assert expected in verdict(Comparison.model_construct(model=None, differences=differences))
