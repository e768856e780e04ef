"""One tree, spelt out node by node."""

import numpy as np

from app.common.errors import NotFoundError
from app.engine import Forest
from app.engine.arrays import totals
from app.engine.stored import Kind, Trees, leaf_chf, leaf_survival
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
    leaves = tree.leaves
    times, survival, chf = (
        forest.timeline.times[leaves.time],
        leaf_survival(leaves),
        leaf_chf(leaves),
    )
    n_events, nodes = totals(leaves.events, leaves.n_steps), {}
    for leaf, node in enumerate(np.flatnonzero(tree.kind == Kind.LEAF).tolist()):
        steps = slice(leaves.first_step[leaf], leaves.first_step[leaf] + int(leaves.n_steps[leaf]))
        nodes[node] = TreeNode(
            id=node,
            n_rows=int(leaves.n_rows[leaf]),
            n_events=int(n_events[leaf]),
            times=times[steps].tolist(),
            survival=survival[steps].tolist(),
            chf=chf[steps].tolist(),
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
