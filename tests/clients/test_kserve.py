import json
import sys
from pathlib import Path

from tests import samples
from tests.api import records
from tests.clients.programs import borrowing_environment, call

HERE = Path(__file__).parent


def test_kserves_client_gets_the_same_numbers_as_predict(serve_demo, tmp_path):
    """In an environment of its own, as it pins other versions than we do."""
    python = borrowing_environment(tmp_path / "venv")
    install = (
        "install",
        "--quiet",
        "--no-compile",
        "--no-warn-conflicts",
        "-r",
        HERE / "kserve.txt",
    )
    call(sys.executable, "-m", "pip", "--python", python, *install, cwd=tmp_path)
    server, rows = serve_demo(), records(samples.table("pbc"))[:20]
    output = call(python, HERE / "kserve_program.py", server.url, json.dumps(rows), cwd=tmp_path)
    found = json.loads(output.splitlines()[-1])
    assert (found["ready"], found["json"]) == ([True] * 3, found["binary"])

    expected = server.api.curves({"id": "pbc"}, rows, times=[365, 1825])
    for name in ("risk", "survival", "chf"):
        assert found["json"][name] == [row[name] for row in expected]
    assert found["json"]["median"] == [row["median"] or -1 for row in expected]
    assert -1 in found["json"]["median"]
