"""Statements that wait or run long, clients that are slow or gone, and crowds."""
import os
import re
from pathlib import Path

import pytest

from conftest import Connect, Launch
from harness import Server
from wire import Wire, message, query

ENDLESS = "select count(*) from generate_series(1, 100000) a, generate_series(1, 10000000) b"
TEN_GIGABYTES = "select repeat('x', 1000) from generate_series(1, 10000000)"


def cancel(client: Wire) -> None:
    """A request that comes before its statement has started is rightly ignored, so repeat it."""
    for _ in range(1000):
        if client.has_spoken():
            return
        client.cancel()


def process_file(server: Server, name: str) -> str:
    assert server.process
    return Path(f"/proc/{server.process.pid}/{name}").read_text()


def resident_kb(server: Server) -> int:
    return int(re.findall(r"VmRSS:\s*(\d+)", process_file(server, "status"))[0])


def skip_if_sanitized(server: Server) -> None:
    if re.search(r"lib[at]san", process_file(server, "maps")):
        pytest.skip("a sanitiser has memory of its own")


def test_cancel_ends_a_long_query(client: Wire) -> None:
    client.send(query(ENDLESS))
    client.cancel(client.key[:4] + bytes(byte ^ 1 for byte in client.key[4:]))
    assert not client.has_spoken()
    cancel(client)
    assert client.until().sqlstate == "57014"
    assert client.value("select 1") == "1"


def test_cancel_ends_a_lock_wait(connect: Connect, table: str) -> None:
    holder, waiter = connect(), connect()
    holder.run(f"insert into {table} values (1)")
    holder.run(f"begin; update {table} set note = 'held'")
    waiter.send(query(f"update {table} set note = 'waited'"))
    cancel(waiter)
    assert waiter.until().sqlstate == "57014"
    holder.run("commit")
    assert waiter.value(f"select note from {table}") == "held"


def test_cancel_ends_a_copy_that_awaits_data(client: Wire, table: str) -> None:
    client.send(query(f"copy {table} from stdin"))
    client.until("G")
    client.cancel()
    assert client.until().sqlstate == "57014"


def test_cancel_between_statements_does_nothing(client: Wire) -> None:
    client.cancel()
    assert client.value("select count(*) from generate_series(1, 100000)") == "100000"


@pytest.mark.parametrize("doing", ["", ENDLESS, TEN_GIGABYTES, "copy {table} from stdin",
                                   "insert into {table} values (2)"])
def test_a_client_that_leaves_frees_its_locks(connect: Connect, table: str, doing: str) -> None:
    holder, leaver = connect(), connect()
    holder.run(f"begin; insert into {table} values (2)")
    leaver.run(f"begin; insert into {table} values (1)")
    leaver.send(query(doing.format(table=table)))
    leaver.close()
    assert connect().run(f"insert into {table} values (1)").tags == ["INSERT 0 1"]


@pytest.mark.parametrize("doing", ["", ENDLESS])
def test_termination_reaches_idle_and_busy_connections(connect: Connect, doing: str) -> None:
    victim = connect()
    victim.send(query(doing))
    assert connect().value(f"select pg_terminate_backend({victim.id})") == "t"
    assert victim.until_closed().sqlstate == "57P01"


def test_idling_in_a_transaction_is_limited(connect: Connect, table: str) -> None:
    outside, inside = (connect(idle_in_transaction_session_timeout="100") for _ in range(2))
    inside.run(f"begin; insert into {table} values (1)")
    error = inside.until_closed().error
    assert (error["S"], error["C"]) == ("FATAL", "25P03")
    assert outside.run(f"insert into {table} values (1)").tags == ["INSERT 0 1"]


def test_idling_outside_a_transaction_is_limited(connect: Connect) -> None:
    inside, outside = connect(), connect()
    inside.run("begin; set idle_session_timeout = 50")
    outside.run("set idle_session_timeout = 100; select pg_sleep(0.2)")
    error = outside.until_closed().error
    assert (error["S"], error["C"]) == ("FATAL", "57P05")
    assert inside.value("select 1") == "1"


def test_an_idle_listener_is_notified(connect: Connect) -> None:
    listener, sender = connect(), connect()
    listener.run("listen news")
    sender.run("notify news, 'extra'")
    assert listener.until("A") == [("A", sender.key[:4] + b"news\0extra\0")]


def test_a_notification_waits_for_its_senders_commit(connect: Connect) -> None:
    listener, sender = connect(), connect()
    listener.run("listen news")
    sender.run("begin; notify news")
    assert listener.run("select 1").kinds == "TDCZ"
    sender.run("commit")
    assert listener.until("A").kinds == "A"


def test_a_waiting_writer_tests_the_newest_version(connect: Connect, table: str) -> None:
    first, second = connect(), connect()
    claim = f"update {table} set note = 'taken' where note = 'free'"
    first.run(f"insert into {table} values (1, 'free')")
    first.run(f"begin; {claim}")
    second.send(query(claim))
    assert not second.has_spoken()
    first.run("commit")
    assert second.until().tags == ["UPDATE 0"]


def test_a_client_that_does_not_read_holds_little_memory(launch: Launch) -> None:
    server = launch()
    skip_if_sanitized(server)
    with Wire(server.port) as streamer, Wire(server.port) as pipeliner, Wire(server.port) as other:
        for client in streamer, pipeliner, other:
            client.log_in(server.password)
        before = resident_kb(server)
        streamer.send(query("select repeat('x', 10000) from generate_series(1, 100000)"))
        pipeliner.socket.settimeout(1)
        with pytest.raises(TimeoutError):
            for _ in range(10_000):
                pipeliner.send(query("select repeat('x', 10000)") * 1000)
        assert other.value("select 1") == "1"
        assert resident_kb(server) - before < 64 * 1024
        streamer.cancel()
        reply = streamer.until()
        assert reply.sqlstate == "57014"
        assert {row[0] for row in reply.rows} == {b"x" * 10000}


def test_a_large_result_arrives_whole(client: Wire) -> None:
    reply = client.run("select n, repeat('x', 500) from generate_series(1, 20000) n")
    assert reply.rows == [[b"%d" % n, b"x" * 500] for n in range(1, 20001)]


def test_long_queries_keep_nobody_out(connect: Connect) -> None:
    hogs = [connect() for _ in range(2 * len(os.sched_getaffinity(0)) + 2)]
    for hog in hogs:
        hog.send(query(ENDLESS))
    assert connect().value("select count(*) from generate_series(1, 100000)") == "100000"
    assert not any(hog.has_spoken(0) for hog in hogs)


def test_a_crowd_on_one_row_finishes_and_keeps_nobody_out(connect: Connect, table: str) -> None:
    holder = connect()
    holder.run(f"insert into {table} values (1, '0')")
    update = f"update {table} set note = (note::int + 1)::text where id = 1"
    holder.run("begin;" + update)
    crowd = [connect() for _ in range(500)]
    for client in crowd:
        client.send(query("begin"), query(update), query("commit"), query(update), message("X"))
    assert connect().value(f"select note from {table}") == "0"
    holder.run("commit")
    for client in crowd:
        assert client.until_closed().tags == ["BEGIN", "UPDATE 1", "COMMIT", "UPDATE 1"]
    assert holder.value(f"select note from {table}") == "1001"


def test_idle_connections_are_cheap(launch: Launch) -> None:
    server = launch()
    skip_if_sanitized(server)
    clients = [Wire(server.port) for _ in range(400)]
    sizes = []
    for client in clients:
        client.log_in(server.password)
        client.run("select repeat('x', 30000)")
        sizes.append(resident_kb(server))
    for client in clients:
        client.close()
    assert (sizes[-1] - sizes[99]) / 300 < 64
