"""All that has been predicted, of which any rows can be scored."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Bools, Floats, Ints
from ..base.caching import cached
from ..base.runner import Runner
from ..censoring.cautions import unsupported_times
from ..censoring.inspections import is_straddled
from ..censoring.study import Study
from ..outcomes.outcomes import Outcomes
from ..outcomes.target import Target
from ..scores.calibration import CalibrationTable
from ..scores.cohorts import Landmark
from ..scores.forecasts import Forecast, forecast
from ..scores.ranking import Ranking
from .cautions import few_events, narrow_intervals, thin_times
from .entrants import Entrant
from .options import Options
from .results import Evaluation
from .scorer import Panel, Scorer
from .summary import Summary


@dataclass(frozen=True)
class Judge:
    study: Study
    rows: Outcomes
    forecasts: Sequence[Forecast]  # with the reference's last
    table: CalibrationTable
    thresholds: Floats | None
    summary: Summary

    @classmethod
    def of(
        cls,
        entrants: Sequence[Entrant],
        scored: Ints,
        rows: Outcomes,
        study: Study,
        options: Options,
        runner: Runner,
    ) -> "Judge":
        """The last of the `entrants` is the reference."""
        cause, percentiles = options.cause, options.percentiles

        def forecast_of(each: Entrant) -> Forecast:
            own, where = Target.named(each.causes, cause), runner if each.is_large else Runner()
            return forecast(each.model, each.rows[scored], rows, study.schedule, own, where)

        names, ranks = [k.name for k in entrants[:-1]], np.array([k.ranks for k in entrants[:-1]])
        table = CalibrationTable(options.n_groups if ranks[0] else 1, percentiles.level)
        target = Target.named(entrants[0].causes, cause)
        summary = Summary(names, ranks, study.times, target, percentiles)
        forecasts = list(map(forecast_of, entrants))
        return cls(study, rows, forecasts, table, options.thresholds, summary)

    @cached
    def panels(self) -> list[Panel]:
        found = []
        for k, (cohort, times) in enumerate(self.study.schedule):
            event_free = np.stack([each.event_free[k] for each in self.forecasts], axis=1)
            np.copyto(event_free, np.nan, where=np.isnan(event_free).any(axis=1, keepdims=True))
            event_free[is_straddled(self.rows, times)] = np.nan
            own, pooled = cohort.own_times(times), cohort.pooled_risks(self.summary.target, times)
            found.append(Panel(cohort.rows, self.study.censorings[k], own, event_free, pooled))
        return found

    @cached
    def _risks(self) -> Floats:
        """[model, row] A model's own risk knows nothing of a landmark's elapsed time."""
        models, last = self.forecasts[:-1], self.study.times.argmax()
        if isinstance(self.study.whole, Landmark):
            return np.array([-np.nan_to_num(each.event_free[0][last]) for each in models])
        return np.array([each.risk for each in models])

    def among(self, is_kept: Bools, bootstrap: int, seed: int, runner: Runner) -> Evaluation:
        study, target, times = self.study, self.summary.target, self.study.times
        rows, panels, censoring = self.rows, self.panels, study.of_whole
        subject = study.whole.subject_of(rows)
        if not is_kept.all():
            rows = rows.take(is_kept)
            panels = [self._panel_among(k, is_kept, runner) for k in range(len(panels))]
            kept, subject = np.unique(subject[is_kept], return_inverse=True)
            is_same = not study.window and len(kept) == len(panels[0].rows)
            censoring = panels[0].censoring if is_same else study.among(kept, runner)
        end = float(study.whole.own_times(times).max())
        risks, is_landmark = self._risks[:, is_kept], isinstance(study.whole, Landmark)
        ranking = Ranking(rows, risks, subject, censoring, target, end, is_landmark)
        scorer = Scorer(rows, ranking, panels, target, self.table, self.thresholds)
        observed, samples = scorer.run(bootstrap, seed, runner)
        every = [(panel.censoring, time) for panel in panels for time in panel.times.tolist()]
        warnings = list(unsupported_times(every, times))
        if study.window:
            count = sum(each.n_cases for each in observed)
            warnings += few_events(count, int(target.is_case(rows).sum()), study.window)
        thin = thin_times(observed, times)
        warnings += narrow_intervals(rows, target.is_case(rows), bootstrap, self.table.level, thin)
        found = self.summary.of(len(rows.time), observed, samples)
        return replace(
            found, censoring=censoring.kind, window=study.window, warnings=tuple(warnings)
        )

    def _panel_among(self, number: int, is_kept: Bools, runner: Runner) -> Panel:
        panel, (cohort, times) = self.panels[number], self.study.schedule[number]
        kept = np.flatnonzero(is_kept[panel.rows])
        event_free = panel.event_free[..., kept]
        # A subgroup whose last subject has the event would else seem to be followed for ever.
        event_free[[not panel.censoring.is_followed(t) for t in panel.times.tolist()]] = np.nan
        return Panel(
            (is_kept.cumsum() - 1)[panel.rows[kept]],
            self.study.among(kept, runner, number),
            panel.times,
            event_free,
            cohort.take(kept).pooled_risks(self.summary.target, times),
        )
