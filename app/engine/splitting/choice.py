"""What a search decides for some nodes."""

from dataclasses import dataclass

from ..base.arrays import Bools, Floats, Ints
from .nodes import Nodes


@dataclass(frozen=True)
class Choice:
    """The winning splits. A node that stays a leaf has the score NOT_ALLOWED."""

    feature: Ints  # [node]
    score: Floats  # [node]
    guided: Bools  # [node]
    goes_left: Bools  # [sample]
    codes: Ints  # [sample] of its node's feature
    left_share: Floats  # [node] of its rows

    def among(self, is_kept: Bools, nodes: Nodes) -> "Choice":
        kept = nodes.per_sample(is_kept)
        of_nodes = self.feature[is_kept], self.score[is_kept], self.guided[is_kept]
        return Choice(*of_nodes, self.goes_left[kept], self.codes[kept], self.left_share[is_kept])
