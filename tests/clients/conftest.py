"""One server with TLS for each file, and a new database for each test.

The server is Loxo, or PostgreSQL 15 with AGAINST=postgres.
"""
import copy
import itertools
import os
import shutil
import subprocess
from typing import Iterator

import pytest

from common import HERE
from harness import Loxo, Postgres, Server

collect_ignore = ["dialect_suite", "node"]
database_numbers = itertools.count()


@pytest.fixture(scope="session")
def server() -> Iterator[Server]:
    server = Postgres() if os.environ.get("AGAINST") == "postgres" else Loxo()
    certificate, key = server.folder / "server.crt", server.folder / "server.key"
    subprocess.run(["openssl", "req", "-x509", "-nodes", "-newkey", "ec", "-pkeyopt",
                    "ec_paramgen_curve:P-256", "-subj", "/CN=localhost", "-addext",
                    "subjectAltName=IP:127.0.0.1", "-out", certificate, "-keyout", key],
                   check=True, capture_output=True)
    server.settings.update(ssl_cert_file=certificate, ssl_key_file=key)
    if isinstance(server, Postgres):
        server.settings.update(ssl="on", fsync="off")
        if server.owner():
            shutil.chown(key, **server.owner())
    with server:
        yield server


@pytest.fixture
def empty(server: Server) -> Server:
    """The server, pointed at a new database."""
    database = copy.copy(server)
    database.database = f"client{next(database_numbers)}"
    server.sql(f"CREATE DATABASE {database.database}")
    return database


@pytest.fixture
def database(empty: Server) -> Server:
    """The server, pointed at a new database that holds schema.sql."""
    empty.sql((HERE / "schema.sql").read_text())
    return empty
