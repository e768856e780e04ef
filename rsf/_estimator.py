"""The forest as a scikit-learn estimator."""

import io
import math
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import compress
from numbers import Integral, Real
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

import rsf
from rsf._conventions import Array, CautionWarning, StepFunction, outcome_of

try:
    from joblib import effective_n_jobs
    from joblib.externals.loky import ProcessPoolExecutor
    from sklearn.base import BaseEstimator
    from sklearn.utils import check_random_state
    from sklearn.utils.validation import check_is_fitted
except ImportError as error:
    raise ImportError(
        "RandomSurvivalForest needs scikit-learn. Install rsf with its extra `sklearn`."
    ) from error

_SAME_NAMES = (
    "max_depth",
    "min_events",
    "nsplit",
    "search",
    "factor_splits",
    "split_rule",
    "granularity",
    "eventless_leaves",
    "blend",
    "forest_weight",
    "calibrate",
    "intervals",
    "vimp",
)


class RandomSurvivalForest(BaseEstimator):  # type: ignore[misc]
    """A random survival forest as a scikit-learn estimator. It needs the extra `sklearn`.

    `y` and the predicted curves follow scikit-survival. Columns are matched by name if both the
    training data and `X` have names, and otherwise by position. Warnings are raised as
    `CautionWarning`. The curves run to the last follow-up with no check of how thin the follow-up
    is there; `forest_.predict(X, times)` makes that check.

    Args:
        n_estimators: The number of trees.
        max_features: `Params.mtry`, as a count or a share. "sqrt" and "log2" round up, and None
            takes all features.
        min_samples_leaf: `Params.min_rows`, as a count or a share.
        max_depth: The greatest depth of a tree.
        bootstrap: Whether each tree draws a bootstrap sample, which always has the full size.
            Otherwise it gets all rows, or `max_samples` of them without replacement.
        max_samples: The size of each tree's sample, as a count or a share. It needs
            `bootstrap=False`.
        oob_score: Whether to keep `oob_score_` and `oob_prediction_`.
        n_jobs: The number of processes that train, and of threads that predict.
        random_state: The seed, as in scikit-learn.
        factors: The names, the positions or a mask of the numeric columns that hold labels. Text
            needs no encoding.
        causes: The names of competing causes. The first field of `y` is then 0 for censoring, and k
            for the k-th cause.
        vimp: Whether to keep `feature_importances_`. Turn it off to speed up a search.
        recurrent: Whether events can repeat. `y` then needs `entry` and `subject`, and its first
            field is 2 for an event that ends its subject. There is then no survival function.
        blend, forest_weight, calibrate, intervals: As in `Params`.
        min_events, eventless_leaves, nsplit, search: As in `Params`.
        factor_splits, split_rule, granularity: As in `Params`.

    Attributes:
        forest_: The fitted `Forest`.
        unique_times_: The distinct training times. With `time_lower`, they include the times at
            which training placed the events.
        is_event_time_: Whether each of `unique_times_` is the time of an event.
        n_features_in_: The number of features.
        feature_names_in_: The names of the features, if the training data had names.
        feature_importances_: The permutation importance of each feature, with `vimp`.
        oob_score_: Harrell's concordance of the out-of-bag risks, with `oob_score`.
        oob_prediction_: The out-of-bag risk of each training row, with `oob_score`.
    """

    def __init__(
        self,
        n_estimators: int = 500,
        *,
        max_features: Literal["sqrt", "log2"] | float | None = "sqrt",
        min_samples_leaf: float | None = None,
        max_depth: int | None = None,
        bootstrap: bool = True,
        max_samples: float | None = None,
        oob_score: bool = False,
        n_jobs: int | None = None,
        random_state: int | np.random.RandomState | None = None,
        factors: Sequence[str | int] | None = None,
        causes: Sequence[str] | None = None,
        blend: Literal["none", "cox"] = "none",
        vimp: bool = True,
        min_events: int = 1,
        eventless_leaves: bool | None = None,
        nsplit: int = 10,
        factor_splits: Literal["guided", "random"] = "guided",
        split_rule: Literal["logrank", "logrank_score", "random"] = "logrank",
        granularity: int | None = None,
        forest_weight: float | None = None,
        calibrate: bool = False,
        intervals: bool = False,
        recurrent: bool = False,
        search: Literal["binned", "exact"] | None = None,
    ) -> None:
        self.n_estimators, self.max_features = n_estimators, max_features
        self.min_samples_leaf, self.max_depth = min_samples_leaf, max_depth
        self.bootstrap, self.max_samples, self.oob_score = bootstrap, max_samples, oob_score
        self.n_jobs, self.random_state = n_jobs, random_state
        self.factors, self.causes, self.blend, self.vimp = factors, causes, blend, vimp
        self.min_events, self.eventless_leaves, self.nsplit = min_events, eventless_leaves, nsplit
        self.factor_splits, self.split_rule = factor_splits, split_rule
        self.granularity, self.forest_weight = granularity, forest_weight
        self.calibrate, self.intervals, self.recurrent = calibrate, intervals, recurrent
        self.search = search

    def fit(
        self,
        X: Any,
        y: Array,
        sample_weight: ArrayLike | None = None,
        *,
        group: ArrayLike | None = None,
    ) -> Self:
        """Grow the forest.

        Args:
            X: [row, feature] A data frame, columns by name, or a matrix.
            y: A structured array of the event and then the time, as `make_y` gives it.
            sample_weight: [row] Sampling weights.
            group: [row] Labels of rows that are sampled together. Give them here where `y` may hold
                only two fields, as with scikit-survival's scorers.
        """
        columns, has_names = _columns(X)
        roles = outcome_of(y, _listed(self.causes), self.recurrent)
        if group is not None:
            roles["group"] = group
        data = rsf.SurvivalData.from_columns(
            columns,
            weight=sample_weight,
            factors=_factor_names(_listed(self.factors), list(columns), has_names),
            **roles,
        )
        params = self._params(*data.x.shape)
        if self.oob_score and params.sampling == "none":
            raise rsf.InvalidInputError("oob_score needs bootstrap=True, or max_samples.")
        with _runner(effective_n_jobs(self.n_jobs)) as runner:
            fitted = rsf.fit(data, params, runner)
        for name in [name for name in vars(self) if name.endswith("_") and name[0] != "_"]:
            delattr(self, name)
        self.forest_, self.n_features_in_ = fitted.forest, len(columns)
        self.unique_times_ = np.union1d(data.time, fitted.forest.timeline.times)
        self.is_event_time_ = np.isin(self.unique_times_, fitted.forest.timeline.times)
        if has_names:
            self.feature_names_in_ = np.array(list(columns), object)
        if fitted.importance:
            self.feature_importances_ = fitted.importance.vimp
        if self.oob_score:
            error = fitted.out_of_bag.error
            self.oob_score_ = math.nan if error is None else 1 - error
            self.oob_prediction_ = fitted.out_of_bag.risk
        _pass_on(fitted.warnings)
        return self

    def predict(self, X: Any, cause: str | None = None) -> Array:
        """Predict each row's risk of any event, or of one `cause`.

        A higher risk means an earlier event.
        """
        found = self._predict(X, [])
        return found.risk if cause is None else self._of_cause(found, cause).risk

    def predict_survival_function(self, X: Any, return_array: bool = False) -> Array:
        """Predict a `StepFunction` of survival for each row.

        With `return_array`, the result is the array [row, time] of the values at `unique_times_`.
        """
        return self._curves(self._predict(X, ["survival"]).survival, 1.0, return_array)

    def predict_cumulative_hazard_function(
        self, X: Any, return_array: bool = False, cause: str | None = None
    ) -> Array:
        """As `predict_survival_function`, for the cumulative hazard of any event or a `cause`."""
        found = self._predict(X, ["chf"])
        chf = found.chf if cause is None else self._of_cause(found, cause).chf
        return self._curves(chf, 0.0, return_array)

    def predict_cumulative_incidence_function(
        self, X: Any, cause: str, return_array: bool = False
    ) -> Array:
        """As `predict_survival_function`, for the cumulative incidence of a competing `cause`."""
        found = self._of_cause(self._predict(X, ["survival"]), cause)
        return self._curves(found.incidence, 0.0, return_array)

    def predict_expected_events(self, X: Any, return_array: bool = False) -> Array:
        """As `predict_survival_function`, for the mean number of `recurrent` events so far."""
        found = self._predict(X, ["expected_events"])
        return self._curves(found.expected_events, 0.0, return_array)

    def score(self, X: Any, y: Array, sample_weight: ArrayLike | None = None) -> float:
        """Harrell's concordance for any event. It respects entry times and interval censoring.

        The arguments are those of `fit`.
        """
        columns = self._matched(X)
        factors = [each.name for each in self.forest_.features if each.kind == "factor"]
        outcome = outcome_of(y, self.forest_.causes, self.forest_.is_recurrent)
        data = rsf.SurvivalData.from_columns(
            columns, weight=sample_weight, factors=factors, **outcome
        )
        times = [data.time.max() if data.recurrent else 0]  # counts are compared up to that time
        found = rsf.evaluate(self.forest_, data, times, n_groups=1).harrell_c
        return math.nan if found is None else float(found)

    def _params(self, n_rows: int, n_features: int) -> "rsf.Params":
        if self.bootstrap and self.max_samples is not None:
            raise rsf.InvalidInputError(
                "max_samples draws without replacement. Set bootstrap=False."
            )
        share = self.max_samples
        if isinstance(share, Integral):
            share = int(share) / n_rows
        seed, leaf = self.random_state, self.min_samples_leaf
        if not isinstance(seed, Integral):
            seed = check_random_state(seed).randint(2**31 - 1)
        return rsf.Params(
            n_trees=self.n_estimators,
            mtry=_mtry(self.max_features, n_features),
            min_rows=None if leaf is None else _count(leaf, n_rows, "min_samples_leaf", math.ceil),
            sampling="bootstrap" if self.bootstrap else "none" if share is None else "subsample",
            sample_fraction=share,
            seed=int(seed),
            **{name: getattr(self, name) for name in _SAME_NAMES},
        )

    def _matched(self, X: Any) -> dict[str, Any]:
        """By name if training had names too, and else by position."""
        check_is_fitted(self)
        names, (columns, has_names) = [each.name for each in self.forest_.features], _columns(X)
        if has_names and hasattr(self, "feature_names_in_"):
            if absent := [name for name in names if name not in columns]:
                raise rsf.InvalidInputError(f"These features are absent: {', '.join(absent)}.")
            return {name: columns[name] for name in names}
        if len(columns) != len(names):
            raise rsf.InvalidInputError(
                f"X has {len(columns)} features, but the forest was fitted on {len(names)}."
            )
        own = type(self).__name__  # The words are scikit-learn's, as users filter by them.
        if hasattr(self, "feature_names_in_"):
            message = (
                f"X does not have valid feature names, but {own} was fitted with feature names"
            )
            warnings.warn(message, stacklevel=4)
        elif has_names:
            message = f"X has feature names, but {own} was fitted without feature names"
            warnings.warn(message, stacklevel=4)
        return dict(zip(names, columns.values(), strict=True))

    def _predict(self, X: Any, outputs: list[Any]) -> "rsf.Prediction":
        columns, threads = self._matched(X), effective_n_jobs(self.n_jobs)
        found = self.forest_.predict(columns, None, outputs, n_times=0, threads=threads)
        _pass_on(found.warnings)
        return found

    def _of_cause(self, found: "rsf.Prediction", cause: str) -> "rsf.CausePrediction":
        if cause not in (causes := self.forest_.causes):
            raise rsf.InvalidInputError(f"{cause!r} is not among the causes: {list(causes)}.")
        return found.causes[causes.index(cause)]

    def _curves(self, at_events: Any, start: float, as_array: bool) -> Array:
        padded = np.pad(at_events, ((0, 0), (1, 0)), constant_values=start)
        values: Array = padded.take(self.is_event_time_.cumsum(), axis=1)
        if as_array:
            return values
        functions = (StepFunction(self.unique_times_, row, start) for row in values)
        return np.fromiter(functions, object, len(values))

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.input_tags.allow_nan = tags.input_tags.categorical = True
        tags.input_tags.string = tags.input_tags.sparse = True
        return tags

    def __getstate__(self) -> dict[str, Any]:
        """The forest goes as its exported file, which every later version reads."""
        state = dict(super().__getstate__())
        if "forest_" in state:
            rsf.save_forest(self.forest_, file := io.BytesIO())
            state["forest_"] = file.getvalue()
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "forest_" in state:
            state = state | {"forest_": rsf.load_forest(io.BytesIO(state["forest_"]))}
        super().__setstate__({"recurrent": False} | state)  # which older pickles lack


def _columns(X: Any) -> tuple[dict[str, Any], bool]:
    """With whether they have names of their own."""
    names = X if isinstance(X, Mapping) else getattr(X, "column_names", getattr(X, "columns", None))
    if names is not None:
        columns = {str(name): X[name] for name in names}
        return columns, all(isinstance(name, str) for name in names)
    matrix = X.toarray() if hasattr(X, "toarray") else X
    matrix = np.asarray(matrix, None if hasattr(matrix, "dtype") else object)
    if matrix.ndim != 2:
        raise rsf.InvalidInputError(f"X must be [row, feature], not of the shape {matrix.shape}.")
    return {f"x{j}": column for j, column in enumerate(matrix.T)}, False


def _listed(values: Iterable[Any] | None) -> list[Any]:
    return [] if values is None else [values] if isinstance(values, str) else list(values)


def _factor_names(factors: list[Any], names: list[str], has_names: bool) -> list[str]:
    """They are names, positions or a mask."""
    if any(isinstance(each, bool | np.bool_) for each in factors):
        if len(factors) != len(names):
            raise rsf.InvalidInputError("As a mask, factors needs one value per column.")
        return list(compress(names, factors))
    by_position = dict(enumerate(names))
    found = [by_position.get(each, str(each)) for each in factors]
    for factor, name in zip(factors, found, strict=True):
        if not has_names and str(factor) in names and str(factor) != name:
            raise rsf.InvalidInputError(
                f"The factor {factor} may be a name or a position. Give it as text."
            )
    return found


def _mtry(wanted: Any, n_features: int) -> int:
    named = {"sqrt": math.sqrt(n_features), "log2": math.log2(n_features), None: n_features}
    if wanted in named:
        return max(1, math.ceil(named[wanted]))
    return _count(wanted, n_features, "max_features", math.floor)


def _count(wanted: Any, total: int, name: str, rounded: Any) -> int:
    if isinstance(wanted, Integral) and int(wanted) >= 1:
        return int(wanted)
    if not (isinstance(wanted, Real) and 0 < float(wanted) <= 1):
        raise rsf.InvalidInputError(f"{name} must be a count or a share, not {wanted!r}.")
    return max(1, int(rounded(float(wanted) * total)))


@contextmanager
def _runner(n_processes: int) -> Iterator["rsf.Runner"]:
    if n_processes == 1:
        yield rsf.Runner()
    else:
        with ProcessPoolExecutor(n_processes, env={"OPENBLAS_NUM_THREADS": "1"}) as pool:
            yield rsf.Runner(pool)


def _pass_on(cautions: Iterable["rsf.Caution"]) -> None:
    for caution in cautions:
        rows = f" Rows: {', '.join(map(str, caution.rows[:5]))}" if caution.rows else ""
        rows += ", …" * (len(caution.rows) > 5)
        warnings.warn(f"{caution.code}: {caution.message}{rows}", CautionWarning, stacklevel=3)
