"""Servers, and clients that have logged in to them.

With AGAINST=postgres the shared server is PostgreSQL 15, to check a test's expectations.
"""
import itertools
import os
from contextlib import ExitStack
from typing import Callable, Iterator

import pytest

from harness import Loxo, Postgres, Server
from wire import Wire

Launch = Callable[..., Server]
Connect = Callable[..., Wire]

table_numbers = itertools.count()


@pytest.fixture(scope="session")
def server() -> Iterator[Server]:
    """The server that most tests share."""
    with Postgres() if os.environ.get("AGAINST") == "postgres" else Loxo() as shared:
        yield shared


@pytest.fixture
def launch() -> Iterator[Launch]:
    """Starts a server of the test's own, with these settings."""
    with ExitStack() as servers:
        yield lambda **settings: servers.enter_context(Loxo(settings))


@pytest.fixture
def connect(server: Server) -> Iterator[Connect]:
    """Logs in to the shared server, with these start-up parameters."""
    with ExitStack() as clients:
        def log_in(**parameters: str) -> Wire:
            client = clients.enter_context(Wire(server.port))
            assert client.log_in(server.password, **parameters).kinds.endswith("Z"), client.greeting
            return client
        yield log_in


@pytest.fixture
def client(connect: Connect) -> Wire:
    return connect()


@pytest.fixture
def table(connect: Connect) -> str:
    """The name of a new, empty table."""
    name = f"t{next(table_numbers)}"
    connect().run(f"create table {name} (id int primary key, note text)")
    return name
