"""What the clients' tests share."""
import os
from pathlib import Path
from typing import Any, NamedTuple

from harness import PATIENCE_SECONDS, Server

HERE = Path(__file__).resolve().parent


class TypeCase(NamedTuple):
    """A line of types.tsv. The binary form is in hex, or - if it holds an OID that varies."""

    type: str
    text: str
    binary: str


TYPE_CASES = [TypeCase(*line.split("\t"))
              for line in (HERE / "types.tsv").read_text(encoding="utf-8").splitlines()]


def certificate(server: Server) -> str:
    return str(server.settings["ssl_cert_file"])


def run(server: Server, *command: object, env: dict[str, str] = {}, **options: Any) -> str:
    """Runs a client to its end and returns all that it printed.

    It finds the server in DATABASE_URL or the PG variables, and types.tsv in TYPE_CASES.
    """
    environment = server.environment(DATABASE_URL=server.url, CERTIFICATE=certificate(server),
                                     TYPE_CASES=str(HERE / "types.tsv"), TZ="UTC", **env)
    result = server.run(*map(str, command), env=environment, check=False,
                        timeout=5 * PATIENCE_SECONDS, **options)
    output = result.stdout + result.stderr
    assert result.returncode == 0, os.linesep + output
    return output
