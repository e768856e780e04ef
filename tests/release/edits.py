"""Changes to a JSON document, to see what the checks make of them.

A path is keys with spaces between them. In a list, a key is a place or an item's name.
"""

import pickle


def _key(node, key):
    if isinstance(node, dict):
        return key
    return int(key) if key.isdigit() else [each["name"] for each in node].index(key)


def at(path, change):
    def edit(node):
        for key in path.split():
            node = node[_key(node, key)]
        change(node)

    return edit


def put(path, **values):
    return at(path, lambda node: node.update(values))


def add(path, item):
    return at(path, lambda node: node.append(item))


def drop(path):
    parent, _, key = path.rpartition(" ")
    return at(parent, lambda node: node.pop(_key(node, key)))


def edited(document, edit):
    changed = pickle.loads(pickle.dumps(document))  # a deep copy, but several times as fast
    edit(changed)
    assert changed != document
    return changed
