"""From the scores of all samples to estimates with intervals."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Bools, Floats, ratio
from ..outcomes.target import Target
from ..scores.calibration import Calibration, CalibrationCurve
from ..scores.intervals import Interval, Percentiles
from ..scores.times import trapezoid_shares
from .results import SCORES, Comparison, Evaluation, NetBenefit
from .scorer import Details, Observed, Samples

_SHARE, _AT_MOST_1, _POSITIVE, _ANY = (0, 1), (-np.inf, 1), (0, np.inf), (-np.inf, np.inf)
_RANGES = {
    "harrell_c": _SHARE,
    "uno_c": _SHARE,
    "integrated_brier": _SHARE,
    "skill": _AT_MOST_1,
    "brier": _SHARE,
    "auc": _SHARE,
    "ipa": _AT_MOST_1,
    "observed_expected": _POSITIVE,
    "calibration_slope": _ANY,
}


@dataclass(frozen=True)
class Summary:
    names: Sequence[str]  # [model]
    ranks: Bools  # [model] false if its predictions differ only by who was left out
    times: Floats
    target: Target
    percentiles: Percentiles

    def of(self, n_rows: int, observed: Sequence[Observed], samples: Samples) -> Evaluation:
        is_resampled, brier = len(samples.brier) > 1, samples.brier[0].T
        by_time = self._by_time(samples)
        others = np.array([each.other_aucs for each in observed]).T
        auc = np.where(self.ranks[:, None], [by_time["auc"][0], *others], np.nan)
        ipa = 1 - ratio(brier, np.array([each.null_brier[0] for each in samples.details]))
        single = self._single(samples)
        ours, *comparisons = (
            Comparison(
                name=name,
                **dict(zip(SCORES, single[0, :, k].tolist(), strict=True)),
                brier=brier[k],
                auc=auc[k],
                ipa=ipa[k],
                intervals=self._intervals(single[..., k], is_bounded=True),
                differences=self._intervals(single[..., 0] - single[..., k], is_bounded=False),
            )
            for k, name in enumerate(self.names)
        )
        curves = np.concatenate([each.at_points for each in samples.smoothed]).swapaxes(0, 1)
        return Evaluation(
            n_rows=n_rows,
            n_scored=observed[int(self.times.argmax())].n_scored,
            times=self.times,
            **{name: getattr(ours, name) for name in (*SCORES, "intervals")},
            **{name: values[0] for name, values in by_time.items()},
            reference_brier=brier[-1],
            calibration=list(map(self._calibration, observed, curves)),
            net_benefit=tuple(map(self._net_benefit, observed, samples.details)),
            time_intervals=self._time_intervals(by_time, samples) if is_resampled else (),
            comparisons=tuple(comparisons),
        )

    def _single(self, samples: Samples) -> Floats:
        """[sample, score, model] in the order of `SCORES`."""
        integrated = samples.brier.swapaxes(1, 2) @ trapezoid_shares(self.times)
        own, ranked = integrated[:, :-1], np.where(self.ranks, samples.concordance, np.nan)
        return np.concatenate(
            (ranked, np.stack((own, 1 - ratio(own, integrated[:, -1:])), axis=1)), axis=1
        )

    def _by_time(self, samples: Samples) -> dict[str, Floats]:
        """The first model's scores [sample, time]."""

        def detail(name: str) -> Floats:
            return np.column_stack([getattr(each, name) for each in samples.details])

        null, unless_ranked = detail("null_brier"), 0 if self.ranks[0] else np.nan
        brier, smoothed = samples.brier[: len(null), :, 0], samples.smoothed
        return {
            "brier": brier,
            "auc": detail("auc") + unless_ranked,
            "ipa": 1 - ratio(brier, null),
            "observed_expected": detail("observed_expected"),
            "calibration_slope": np.concatenate([each.slope for each in smoothed]) + unless_ranked,
            "ici": np.concatenate([each.ici for each in smoothed]) + unless_ranked,
        }

    def _intervals(self, samples: Floats, is_bounded: bool) -> dict[str, Interval]:
        if len(samples) == 1:
            return {}
        return {
            name: Interval(
                *self.percentiles.ends(own, *_RANGES[name] if is_bounded else _ANY).tolist()
            )
            for name, own in zip(SCORES, samples.T, strict=True)
        }

    def _time_intervals(
        self, by_time: dict[str, Floats], samples: Samples
    ) -> tuple[dict[str, Interval], ...]:
        ends = {
            name: self.percentiles.ends(values, *_RANGES[name])
            for name, values in by_time.items()
            if name != "ici"
        }
        # Noise only ever adds to a distance, so its percentiles would never reach 0.
        first, *others = samples.smoothed
        moved = [(np.abs(each.at_bins - first.at_bins) * first.shares).sum(-1) for each in others]
        ends["ici"] = self.percentiles.around(by_time["ici"][0], np.concatenate(moved))
        return tuple(
            {name: Interval(*both[:, k].tolist()) for name, both in ends.items()}
            for k in range(len(self.times))
        )

    def _calibration(self, observed: Observed, curves: Floats) -> Calibration:
        """`curves` is [sample, point]."""
        risks = np.array([observed.layout.bins.points, curves[0], *self._ends(curves, *_SHARE)])
        if not self.ranks[0] or np.isnan(risks[1]).all():
            risks = risks[:, :0]
        falling = np.unique(risks[0], return_index=True)[1][::-1]
        predicted, seen, *limits = self.target.reported(1 - risks[:, falling])
        curve = CalibrationCurve(predicted, seen, *np.sort(limits, axis=0))
        return replace(observed.calibration, curve=curve)

    def _net_benefit(self, observed: Observed, details: Details) -> NetBenefit:
        own, ends = details.net_benefit[0], self._ends(details.net_benefit, *_AT_MOST_1)
        return NetBenefit(observed.layout.thresholds, own, details.treat_all[0], *ends)

    def _ends(self, samples: Floats, least: float, most: float) -> Floats:
        if len(samples) == 1:
            return np.full((2, *samples.shape[1:]), np.nan)
        return self.percentiles.ends(samples, least, most)
