"""`rsf keys`. Its arguments are defined without the heavy imports that its work needs."""

import argparse
import re
import sys
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from app.database.connection import Database

_ROLES = ("write", "read", "predict", "metrics")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    create = commands.add_parser("create", help="print a new key, which is never shown again")
    create.add_argument("name", type=_name, metavar="NAME", help="what the audit log calls it")
    create.add_argument("--role", required=True, choices=_ROLES, help="what it may do")
    create.add_argument("--project", type=_name, default="default", help="default: %(default)s")
    create.set_defaults(work=_create)
    commands.add_parser("list", help="list the keys' names").set_defaults(work=_list)
    revoke = commands.add_parser("revoke", help="end a key; servers follow within 5 seconds")
    revoke.add_argument("name", type=_name, metavar="NAME")
    revoke.set_defaults(work=_revoke)


def _name(text: str) -> str:
    if not re.fullmatch("[A-Za-z0-9][A-Za-z0-9._@-]{0,63}", text):
        raise argparse.ArgumentTypeError(
            "use 1 to 64 letters, digits, '-', '_', '.' or '@', and start with a letter or digit"
        )
    return text


def _create(database: "Database", arguments: argparse.Namespace) -> None:
    from app.database import keys

    print(keys.create(database, arguments.name, arguments.role, arguments.project))


def _list(database: "Database", _: argparse.Namespace) -> None:
    from app.database import keys
    from app.database.orm import in_utc

    lines = [["NAME", "ROLE", "PROJECT", "CREATED", "REVOKED"]]
    for row in keys.list_all(database):
        moments = row.created_at, row.revoked_at
        times = [f"{in_utc(each):%Y-%m-%dT%H:%M:%SZ}" if each else "-" for each in moments]
        lines.append([row.name, row.role, row.project, *times])
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(map(str.ljust, line, widths)).rstrip())


def _revoke(database: "Database", arguments: argparse.Namespace) -> None:
    from app.database import keys

    keys.revoke(database, arguments.name)
    print(f"The key {arguments.name} is revoked.", file=sys.stderr)
