"""One tree, spelt out node by node."""

import numpy as np

from app.common.errors import NotFoundError
from app.engine import Forest
from app.engine.stored import Kind, Trees
from app.models.schemas import Tree, TreeNode


def view_tree(forest: Forest, index: int) -> Tree:
    if index >= forest.n_trees:
        detail = f"The model's trees are numbered from 0 to {forest.n_trees - 1}."
        raise NotFoundError("tree_not_found", detail)
    tree = forest.trees[index : index + 1]
    nodes = _leaves(forest, tree)
    splits = np.flatnonzero(tree.kind != Kind.LEAF).tolist()
    for number, node in reversed(list(enumerate(splits))):  # daughters before their mothers
        left, right = nodes[2 * number + 1], nodes[2 * number + 2]
        nodes[node] = TreeNode(
            id=node,
            n_rows=left.n_rows + right.n_rows,
            n_events=left.n_events + right.n_events,
            left=left.id,
            right=right.id,
        )
        _describe_split(nodes[node], forest, tree, number)
    return Tree(nodes=[nodes[node] for node in range(len(nodes))])


def _leaves(forest: Forest, tree: Trees) -> dict[int, TreeNode]:
    leaves, nodes = tree.leaves, {}
    for leaf, node in enumerate(np.flatnonzero(tree.kind == Kind.LEAF).tolist()):
        steps = leaves.first_step[leaf] + np.arange(int(leaves.n_steps[leaf]))
        steps = steps[leaves.events[steps] > 0]
        hazard = leaves.events[steps] / leaves.at_risk[steps]
        survival = np.cumprod(1 - hazard)
        by_cause = leaves.cause_events[steps].T / leaves.at_risk[steps]
        nodes[node] = TreeNode(
            id=node,
            n_rows=int(leaves.n_rows[leaf]),
            n_events=int(leaves.events[steps].sum()),
            times=forest.timeline.times[leaves.time[steps]].tolist(),
            survival=survival.tolist(),
            chf=np.cumsum(hazard).tolist(),
            incidence=np.cumsum(by_cause * np.append(1, survival)[:-1], axis=1).tolist() or None,
        )
    return nodes


def _describe_split(node: TreeNode, forest: Forest, tree: Trees, number: int) -> None:
    split = tree.splits.take(np.array([number]))
    feature = forest.features[split.feature[0]]
    node.feature, node.kind = feature.name, "missing"
    node.statistic, node.missing_left = float(split.statistic[0]), bool(split.missing_left[0])
    if tree.kind[node.id] == Kind.THRESHOLD:
        node.kind, node.threshold = "threshold", float(split.threshold[0])
    elif tree.kind[node.id] == Kind.LABELS and feature.labels:
        bits = np.unpackbits(split.words.astype("<u4").view(np.uint8), bitorder="little")
        node.kind, node.mwcp, node.guided = "labels", split.words.tolist(), bool(split.guided[0])
        node.left_labels = [feature.labels[k] for k in np.flatnonzero(bits).tolist()]
