"""What `lint-imports` cannot say of the layout."""

import ast
import subprocess
import sys
from collections import Counter, defaultdict
from graphlib import TopologicalSorter

import grimp

from tests import samples


def test_the_engine_imports_only_numpy_and_the_standard_library():
    imported = set()
    for file in (samples.ROOT / "app/engine").rglob("*.py"):
        for node in ast.walk(ast.parse(file.read_text())):
            if isinstance(node, ast.Import):
                imported |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                imported.add(node.module)
    outside = {name.split(".")[0] for name in imported}
    assert outside - sys.stdlib_module_names == {"numpy"}


def test_importing_the_engine_loads_no_other_library():
    program = """
import sys
before = set(sys.modules)
import app.engine
new = [k for k, v in sys.modules.items() if k not in before and getattr(v, "__file__", None)]
outside = {name.split(".")[0] for name in new if name != "app" and "app.engine" not in name}
print(*outside - sys.stdlib_module_names)
"""
    found = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    )
    assert found.stdout.split() == ["numpy"]


def test_no_folders_import_each_other_even_in_a_round():
    """A folder's own files count as a folder beside those within it."""
    graph, needs = grimp.build_graph("app", cache_dir=None), defaultdict(set)

    def folder(module):
        is_package = (samples.ROOT / module.replace(".", "/")).is_dir()
        return module if is_package else module.rpartition(".")[0]

    for module in graph.modules:
        imported = graph.find_modules_directly_imported_by(module)
        needs[folder(module)] |= set(map(folder, imported)) - {folder(module)}
    order = list(TopologicalSorter(needs).static_order())  # raises at a round
    assert order.index("app.engine.base") < order.index("app.engine") < order.index("app.server")


def test_no_folder_holds_more_than_15_modules():
    modules = [path for path in (samples.ROOT / "app").rglob("*.py") if path.stem != "__init__"]
    ((folder, count),) = Counter(path.parent for path in modules).most_common(1)
    assert count <= 15, folder
