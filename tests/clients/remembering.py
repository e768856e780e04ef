"""`rsf`, drawing each distinct picture once: python -m tests.clients.remembering FOLDER COMMAND

A fuzzer asks for the same picture by the hundred, and drawing is most of the server's time. A
picture is known by all that `render` gets, so any new drawing, data or option is really drawn.
Servers share pictures only if they have the same PYTHONHASHSEED, as those arguments hold sets.
"""

import hashlib
import sys
from pathlib import Path

import cloudpickle

from app.plots import canvas
from app.server.cli import main


def remembering(render, folder):
    def remembered(*arguments):
        file = folder / hashlib.sha256(cloudpickle.dumps(arguments)).hexdigest()
        if not file.exists():
            file.write_bytes(render(*arguments))
        return file.read_bytes()

    return remembered


if __name__ == "__main__":
    canvas.render = remembering(canvas.render, Path(sys.argv.pop(1)))
    main()
