"""The page's JavaScript on its own, in Node: its lint, its types, and its words and numbers."""

import ast
import json
import re
import shutil
import subprocess

import pytest

from tests.samples import ROOT

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not shutil.which("npm"), reason="Node is not installed"),
]


@pytest.fixture(scope="module")
def copy(tmp_path_factory):
    """Of all that the checks read, so that they leave nothing in the checkout."""
    folder = tmp_path_factory.mktemp("web")
    shutil.copytree(ROOT / "app/web", folder / "app/web")
    (folder / "docs").mkdir()
    for name in ("package.json", "tsconfig.json", "biome.json", ".npmrc", "docs/openapi.json"):
        shutil.copy(ROOT / name, folder / name)
    return folder


def called(folder, module, function, arguments):
    """The function's result for each of the arguments."""
    program = f"""
        import {{ readFileSync }} from "node:fs";
        import {{ {function} }} from "./app/web/static/{module}";
        console.log(JSON.stringify(JSON.parse(readFileSync(0)).map((it) => {function}(it))));
    """
    command = ["node", "--input-type=module", "--eval", program]
    return json.loads(
        subprocess.check_output(command, cwd=folder, input=json.dumps(arguments), text=True)
    )


def test_the_modules_pass_the_linter_and_fit_the_types_of_the_api(copy):
    def npm(*arguments):
        return subprocess.run(["npm", *arguments], cwd=copy, capture_output=True, text=True)

    for done in (npm("install"), npm("run", "check")):
        assert done.returncode == 0, done.stdout + done.stderr
    faulty = "/** @param {Model} model */\nexport const f = (model) => model.n_trees == 1;\n"
    (copy / "app/web/static/faulty.js").write_text(faulty)
    assert "noDoubleEquals" in npm("exec", "--", "biome", "lint").stderr
    assert "'n_trees' does not exist on type 'Model'" in npm("exec", "tsc").stdout


@pytest.mark.parametrize(
    ("function", "shown"),
    [
        ("rounded", {12345.5: "12345.5", 12345.98: "12346.0", 3395: "3395", 6.729637: "6.73"}),
        ("rounded", {-0.25: "−0.25", 0.99999: "1.0", 1234.56: "1234.6"}),
        ("fixed", {-0.0001: "0.000", -0.0126: "−0.013"}),
        ("percent", {0: "0%", 1e-6: "<0.01%", 0.0034: "0.34%", 0.9999: ">99.9%", 1: "100%"}),
        ("amount", {1865: "1,865", 437.6: "438", 0.4321: "0.432", 1234567.8: "1,234,568"}),
    ],
)
def test_no_number_is_rounded_so_that_it_looks_exact(copy, function, shown):
    assert called(copy, "parts/numbers.js", function, list(shown)) == list(shown.values())


def test_messages_are_put_in_the_pages_words_and_users_text_is_left_alone(copy):
    said = {
        "`times.0`: Input should be a valid number, unable to parse it (it is 'x').":
            "“Times” must be a valid number (it is 'x').",
        "`by` needs 'a `time` column', or \"it's `id`\".":
            "“Subgroups” needs 'a `time` column', or \"it's `id`\".",
        "A row's `entry` is late, and the model's `uno_c` is null.":
            "A row's “Entry time” is late, and the model's Uno’s C is undefined.",
    }  # fmt: skip
    assert called(copy, "parts/words.js", "inOwnWords", list(said)) == list(said.values())


def test_a_verdict_speaks_of_every_difference_that_its_table_shows(copy):
    better, worse, unclear = ({"lower": low, "upper": low + 2} for low in (1, -3, -1))
    found = [(unclear, better, better), (better, unclear, worse), (None, worse, None)]
    scores = ("skill", "harrell_c", "uno_c")
    others = [{"differences": dict(zip(scores, each, strict=True))} for each in found]
    assert called(copy, "views/results/scores.js", "verdictText", others) == [
        "Beside the Cox baseline, its accuracy does not clearly differ, but it ranks subjects "
        "better.",
        "Beside the Cox baseline, its predictions are more accurate, but by Harrell’s C its "
        "ranking does not clearly differ, while by Uno’s C it ranks subjects worse.",
        "Beside the Cox baseline, it ranks subjects worse.",
    ]


def messages():
    """The fixed texts of the code that a user of the page can reach. X stands for a value."""
    folders = ("aliases", "datasets", "files", "forecasts", "outcomes", "tables", "engine/checks")
    for file in (each for folder in folders for each in (ROOT / "app" / folder).rglob("*.py")):
        nodes = list(ast.walk(ast.parse(file.read_text())))
        skipped = {id(node.value) for node in nodes if isinstance(node, ast.Expr)}  # docstrings
        skipped |= {
            id(part) for node in nodes if isinstance(node, ast.JoinedStr) for part in node.values
        }
        for node in nodes:
            if id(node) not in skipped and isinstance(node, ast.Constant | ast.JoinedStr):
                parts = getattr(node, "values", [node])
                yield "".join(
                    str(it.value) if isinstance(it, ast.Constant) else "X" for it in parts
                )


def test_no_message_about_a_table_keeps_a_name_or_a_route_of_the_api(copy):
    texts = [text for text in messages() if " " in text and re.search("`|/v1", text)]
    left = [
        it
        for it in called(copy, "parts/words.js", "inOwnWords", texts)
        if re.search(r'`|/v1|[a-z]_[a-z]|": ', it)
    ]
    assert len(texts) > 100
    assert left == []
