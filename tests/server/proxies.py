"""nginx and PgBouncer, on loopback."""

import os
import re
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest
import sqlalchemy as sa

from tests.api import eventually
from tests.postgres import free_port
from tests.samples import ROOT


@contextmanager
def _running(name, port, configuration, arguments):
    if not (program := shutil.which(name, path=os.environ["PATH"] + ":/usr/sbin")):
        pytest.skip(f"{name} is not installed")
    user = "nobody" if os.geteuid() == 0 else None  # PgBouncer refuses to run as root
    with tempfile.TemporaryDirectory(prefix=f"rsf-{name}-") as folder:
        (file := Path(folder) / "settings").write_text(configuration)
        if user:
            shutil.chown(folder, user)
        with subprocess.Popen([program, *arguments(file)], cwd=folder, user=user) as process:

            def is_listening():
                assert process.poll() is None
                with socket.socket() as probe:
                    return probe.connect_ex(("127.0.0.1", port)) == 0

            try:
                eventually(is_listening)
                yield
            finally:
                process.terminate()


def documented_location():
    guide = (ROOT / "docs/guides/deploying.md").read_text()
    (block,) = re.findall("```nginx\n(.*?)```", guide, re.DOTALL)
    return block


@contextmanager
def nginx(server_url, location):
    port, folders = free_port(), ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    location = location.replace("http://127.0.0.1:8000", server_url)
    configuration = f"""daemon off; pid pid; events {{}}
    http {{ access_log off; {" ".join(f"{each}_temp_path {each};" for each in folders)}
        server {{ listen 127.0.0.1:{port}; {location} }}
    }}"""
    with _running(
        "nginx", port, configuration, lambda file: ("-e", "log", "-p", file.parent, "-c", file)
    ):
        yield f"http://127.0.0.1:{port}"


@contextmanager
def pgbouncer(database_url):
    """In transaction mode, with so few server connections that clients share them."""
    port, url = free_port(), sa.make_url(database_url)
    configuration = f"""
[databases]
* = host=127.0.0.1 port={url.port} user=rsf
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = {port}
unix_socket_dir =
auth_type = any
pool_mode = transaction
default_pool_size = 3
server_round_robin = 1
"""
    with _running("pgbouncer", port, configuration, lambda file: ("-q", file)):
        yield str(url.set(port=port))
