"""Choosing the split of each node."""

from collections.abc import Iterator

import numpy as np

from ..base.arrays import Floats, Ints
from ..data.params import Params
from . import all_categorical, categorical, cuts
from .candidates import Candidates, Family, Trials, jitter
from .choice import Choice
from .coding import Coded
from .criterion import NOT_ALLOWED, Criterion
from .kernel import Layout, Tiles
from .nodes import Nodes, RiskSets, as_rows
from .rules import RULES
from .variables import draw_trials

_LEAST_FALLBACK_VARIABLES, _FIRST_FALLBACK_ROUND = 32, 3
_CUTS_WORTH_PARTING = 6
_WIDE_SPAN = 4


def families(data: Coded, params: Params) -> Ints:
    """[feature, span of its codes in the node, up to `_WIDE_SPAN`]"""
    is_factor, has_two_values = data.n_labels > 0, data.n_levels <= 2
    family = np.where(
        is_factor, Family.RANDOM_SUBSETS, Family.RANDOM_CUTS if params.nsplit else Family.EVERY_CUT
    )
    if params.nsplit == 0:
        family[is_factor & (data.n_levels <= all_categorical.MOST_LABELS)] = Family.EVERY_SUBSET
    # Any cut of two values is their only split. Where such features are few, repeating that split
    # costs less than parting their trials from the others.
    others = family[~has_two_values]
    is_cheap = params.nsplit * has_two_values.sum() <= _CUTS_WORTH_PARTING * len(others)
    merges = is_cheap and len(others) and (others == Family.RANDOM_CUTS).all()
    family[has_two_values] = Family.RANDOM_CUTS if merges else Family.ONLY_SPLIT
    by_span = family[:, None].repeat(_WIDE_SPAN + 1, axis=1).astype(np.uint8)
    if not merges:
        by_span[:, 1] = Family.ONLY_SPLIT
    for span, few in ((2, Family.SUBSETS_OF_THREE), (3, Family.SUBSETS_OF_FOUR)):
        if params.nsplit >= 2**span - 1:
            by_span[family == Family.RANDOM_SUBSETS, span] = few
    return by_span


class Search:
    def __init__(self, data: Coded, params: Params, rng: np.random.Generator) -> None:
        self._data, self._params, self._rng = data, params, rng
        self._family = families(data, params)
        self._mtry = params.mtry or 1
        self.criterion = Criterion.of(params, data.sign is not None)

    def choose(self, nodes: Nodes) -> Choice:
        """The best split among each node's random draws."""
        data, rng, mtry = self._data, self._rng, self._mtry
        tiles, rows = self._tiled(nodes)
        best, quota = _Best(tiles.layout, rng), np.full(len(nodes.size), mtry)
        for family, trials in draw_trials(data, tiles, rows, quota, self._usual, mtry, rng):
            best.consider(trials, self._candidates(family, trials))
        return best.choice(data, nodes)

    def fallback(self, nodes: Nodes) -> Choice:
        """For nodes whose draws gave no allowed split: the first variable that has one decides."""
        data, rng = self._data, self._rng
        tiles, rows = self._tiled(nodes)
        best = _Best(tiles.layout, rng)
        quota = np.full(len(nodes.size), max(2 * self._mtry, _LEAST_FALLBACK_VARIABLES))
        drawn = draw_trials(
            data, tiles, rows, quota, self._thorough, _FIRST_FALLBACK_ROUND, rng, True
        )
        for family, trials in drawn:
            best.consider(trials, self._candidates(family, trials), earliest_wins=True)
            quota[best.score >= 0] = 0
        return best.choice(data, nodes)

    def _tiled(self, nodes: Nodes) -> tuple[Tiles, Ints]:
        sets = RiskSets(self._data, nodes)
        terms = RULES[self._params.split_rule].terms(sets, sets.draw_cases(self._rng))
        return Tiles.of(sets, terms, self.criterion)

    def _usual(self, feature: Ints, span: Ints) -> Ints:
        return self._family[feature, np.minimum(span, _WIDE_SPAN)]

    def _thorough(self, feature: Ints, span: Ints) -> Ints:
        is_factor = self._data.n_labels[feature] > 0
        family = np.where(is_factor, Family.SUBSETS_ALONG_EVENTS, Family.EVERY_CUT)
        return np.where(span > 1, family, Family.ONLY_SPLIT)

    def _candidates(self, family: Family, trials: Trials) -> Iterator[Candidates]:
        nsplit, rng = self._params.nsplit, self._rng
        match family:
            case Family.ONLY_SPLIT:
                return cuts.only_split(trials)
            case Family.RANDOM_CUTS:
                return cuts.random_cuts(trials, nsplit, rng)
            case Family.EVERY_CUT:
                return cuts.every_cut(trials, rng)
            case Family.RANDOM_SUBSETS:
                return categorical.random_subsets(
                    trials, nsplit, self._params.factor_splits == "guided", rng
                )
            case Family.SUBSETS_OF_THREE:
                return categorical.subsets_of_few(trials, 3)
            case Family.SUBSETS_OF_FOUR:
                return categorical.subsets_of_few(trials, 4)
            case Family.EVERY_SUBSET:
                return all_categorical.every_subset(trials, rng)
            case Family.SUBSETS_ALONG_EVENTS:
                return categorical.subsets_along_events(trials, rng)


class _Best:
    """Each node's best split so far."""

    def __init__(self, layout: Layout, rng: np.random.Generator) -> None:
        self._layout, self._rng = layout, rng
        n_nodes = len(layout.size)
        self._merit = np.full(n_nodes, -np.inf)
        self.score = np.full(n_nodes, NOT_ALLOWED, np.float32)
        self.feature = np.zeros(n_nodes, np.intp)
        self.guided = np.zeros(n_nodes, bool)
        self.left = np.zeros((layout.height, layout.n_tiles), bool)

    def choice(self, data: Coded, nodes: Nodes) -> Choice:
        goes_left, rows = self._layout.flatten(self.left), as_rows(nodes.weight)
        codes = data.codes_of(nodes.row, nodes.per_sample(self.feature))
        left_share = nodes.total(rows * goes_left) / nodes.total(rows)
        return Choice(self.feature, self.score, self.guided, goes_left, codes, left_share)

    def consider(
        self, trials: Trials, rounds: Iterator[Candidates], earliest_wins: bool = False
    ) -> None:
        # Tied variables have equal chances, however many tied candidates each brings.
        tie_break = self._rng.random(len(trials.node))
        for candidates in rounds:
            score = candidates.score.max(axis=0)
            merit = jitter(
                score.astype(np.float64), tie_break + self._rng.random(len(tie_break)) / 64
            )
            if earliest_wins:
                merit = merit / (1 + np.abs(merit)) - trials.turn
            ahead = np.flatnonzero((score >= 0) & (merit > self._merit[trials.node]))
            if len(ahead):
                won = self._one_per_node(ahead, trials.node[ahead], merit[ahead])
                self._record(trials, candidates, won)

    def _one_per_node(self, trials: Ints, node: Ints, merit: Floats) -> Ints:
        np.maximum.at(self._merit, node, merit)
        leads = merit == self._merit[node]
        leader = np.full(len(self._merit), -1)
        leader[node[leads]] = trials[leads]
        return leader[leader >= 0]

    def _record(self, trials: Trials, candidates: Candidates, won: Ints) -> None:
        node, layout = trials.node[won], trials.tiles.layout
        scores = candidates.score.T[won]
        winner = jitter(scores, self._rng.random(scores.shape, np.float32)).argmax(axis=1)
        self.score[node] = candidates.score[winner, won]
        self.feature[node] = trials.feature[won]
        self.guided[node] = candidates.guided
        column = np.repeat(winner * layout.n_tiles, layout.count[won]) + layout.tiles_of(won)
        sides = candidates.left.reshape(layout.height, -1).take(column, axis=1)
        self.left[:, self._layout.tiles_of(node)] = sides
