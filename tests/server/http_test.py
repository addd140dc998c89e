"""The HTTP listener."""
import socket
from contextlib import ExitStack
from typing import Iterator

import pytest

from harness import PATIENCE_SECONDS, Loxo, Server, ServerError, free_port


@pytest.fixture(scope="module")
def watched() -> Iterator[Server]:
    with Loxo({"http_port": free_port()}) as server:
        yield server


def call(server: Server) -> socket.socket:
    port = int(str(server.settings["http_port"]))
    return socket.create_connection((server.host, port), PATIENCE_SECONDS)


def exchange(server: Server, *pieces: bytes) -> tuple[int, str]:
    with call(server) as connection:
        for piece in pieces:
            connection.sendall(piece)
        head, body = connection.makefile("rb").read().split(b"\r\n\r\n", 1)
    return int(head.split()[1]), body.decode()


def metrics(server: Server) -> dict[str, float]:
    status, body = exchange(server, b"GET /metrics HTTP/1.1\r\nHost: x\r\n\r\n")
    assert status == 200
    samples = [line.rsplit(" ", 1) for line in body.splitlines() if not line.startswith("#")]
    return {name: float(value) for name, value in samples}


def test_it_is_off_by_default(server: Server) -> None:
    assert server.sql("show http_port") == "0"


def test_health(watched: Server) -> None:
    assert exchange(watched, b"GET /hea", b"lth?x=1 HTTP/1.0\r\n", b"\r\n") == (200, "ok\n")
    assert exchange(watched, b"HEAD /health HTTP/1.1\r\n\r\n") == (200, "")


def test_metrics_follow_the_work(watched: Server) -> None:
    before = metrics(watched)
    watched.sql('create table t (a int); insert into t values (1), (2); create database "a""\n\\"')
    after = metrics(watched)
    for name, rise in {'loxo_rows_inserted_total{database="postgres"}': 2,
                       'loxo_commits_total{database="postgres"}': 3,
                       'loxo_statement_duration_seconds_bucket{le="+Inf"}': 3,
                       "loxo_statement_duration_seconds_count": 3}.items():
        assert after[name] - before[name] == rise, name
    assert after['loxo_commits_total{database="a\\"\\n\\\\"}'] == 0
    assert after["loxo_wal_position_bytes"] > before["loxo_wal_position_bytes"]


@pytest.mark.parametrize("request_bytes, status", [
    (b"GET /absent HTTP/1.1\r\n\r\n", 404),
    (b"GET /" + b"a" * 1000 + b" HTTP/1.1\r\n\r\n", 404),
    (b"POST /health HTTP/1.1\r\nContent-Length: 99999999\r\n\r\n", 405),
    (b"\x16\x03\x01\x00", 400),
    (b"GET /health HTTP/1.1\r\nX: " + b"a" * 20000, 431),
], ids=["unknown", "long", "post", "garbage", "endless"])
def test_bad_requests_are_refused(watched: Server, request_bytes: bytes, status: int) -> None:
    assert exchange(watched, request_bytes)[0] == status


def test_idle_connections_are_displaced(watched: Server) -> None:
    with ExitStack() as stack:
        idle = [stack.enter_context(call(watched)) for _ in range(100)]
        assert exchange(watched, b"GET /health HTTP/1.1\r\n\r\n")[0] == 200
        assert idle[0].recv(1) == b""
        watched.stop()
    watched.start()


def test_a_port_in_use_is_named(watched: Server) -> None:
    with pytest.raises(ServerError, match="http_port is free"):
        with Loxo(watched.settings):
            pass
