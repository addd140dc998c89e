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


def log_in(server: Server, **parameters: str) -> Wire:
    """Whether it succeeded is for the caller to read in the greeting."""
    client = Wire(server.port)
    client.log_in(server.password, **parameters)
    return client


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
        def add_client(**parameters: str) -> Wire:
            client = clients.enter_context(log_in(server, **parameters))
            assert client.greeting.kinds.endswith("Z"), client.greeting
            return client
        yield add_client


@pytest.fixture
def client(connect: Connect) -> Wire:
    return connect()


@pytest.fixture
def table(connect: Connect) -> str:
    """The name of a new, empty table."""
    name = f"t{next(table_numbers)}"
    connect().run(f"create table {name} (id int primary key, note text)")
    return name
