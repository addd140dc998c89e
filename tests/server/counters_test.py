"""The statistics views: tables, indexes, databases, statements and progress."""
import time
from typing import Callable, Iterator

import pytest

from harness import PATIENCE_SECONDS, Server
from conftest import Connect
from wire import SYNC, Wire, bind, execute, extended, message, parse, query

TABLE_COUNTS = "seq_scan, seq_tup_read, idx_scan, idx_tup_fetch, n_tup_ins, n_tup_upd, n_tup_del"


def numbers(client: Wire, sql: str) -> list[int]:
    [row] = client.run(sql).rows
    return [int(value or b"-1") for value in row]


def table_counts(client: Wire, table: str) -> list[int]:
    return numbers(client, f"select {TABLE_COUNTS} from pg_stat_user_tables "
                           f"where relname = '{table}'")


def wait_for(condition: Callable[[], object]) -> None:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.fixture
def database(client: Wire) -> Iterator[str]:
    """A database whose counts nothing else disturbs."""
    client.run("create database counted")
    yield "counted"
    client.run("drop database counted with (force)")


@pytest.fixture
def tracked(connect: Connect, database: str) -> Wire:
    client = connect(database=database)
    client.run("create extension pg_stat_statements")
    client.run("create table t (id int primary key, note text)")
    client.run("insert into t select i, 'x' from generate_series(1, 5000) i")
    client.run("select pg_stat_statements_reset()")
    return client


def statements(client: Wire, pattern: str) -> list[tuple[str, int, int]]:
    rows = client.run("select query, calls, rows from pg_stat_statements "
                      f"where query ilike '{pattern}' order by query").rows
    return [(text.decode(), int(calls), int(count)) for text, calls, count in rows]


def test_scans_and_changes_are_counted(client: Wire, table: str) -> None:
    client.run(f"insert into {table} select i, 'x' from generate_series(1, 1000) i")
    before = table_counts(client, table)
    for key in (1, 2, 3):
        client.run(f"select note from {table} where id = {key}")
    client.run(f"select count(*) from {table} where note = 'y'")
    client.run(f"update {table} set note = 'z' where id = 4")
    client.run(f"begin; delete from {table} where id = 5; rollback")
    after = table_counts(client, table)
    assert before[4] == 1000
    assert [b - a for a, b in zip(before, after)] == [1, 1000, 5, 5, 0, 1, 1]
    assert numbers(client, "select idx_scan, idx_tup_read from pg_stat_user_indexes "
                           f"where relname = '{table}'") == [5, 5]


def test_a_scan_by_several_threads_counts_once(client: Wire) -> None:
    client.run("create table crowd as select i from generate_series(1, 300000) i")
    assert client.value("select count(*) from crowd where i % 2 = 0") == "150000"
    assert table_counts(client, "crowd")[:3] == [1, 300000, -1]


def test_what_a_worker_repeats_counts_once(tracked: Wire, connect: Connect, database: str) -> None:
    """The loop thread gets as far as the last row, which is locked."""
    holder = connect(database=database)
    holder.run("begin; select from t where id = 3 for update")
    tracked.run("select pg_stat_reset()")
    tracked.send(query("update t set note = 'y' where id in (1, 2, 3)"))
    assert not tracked.has_spoken(0.2)
    holder.run("commit")
    assert tracked.until().tags == ["UPDATE 3"]
    assert table_counts(tracked, "t") == [0, 0, 1, 3, 0, 3, 0]
    assert statements(tracked, "update%") == [
        ("update t set note = $1 where id in ($2, $3, $4)", 1, 3)]
    assert tracked.value("select xact_rollback from pg_stat_database "
                         "where datname = current_database()") == "0"


def test_transactions_and_deadlocks_are_counted(client: Wire, connect: Connect, tracked: Wire,
                                                database: str) -> None:
    counts = ("select xact_commit, xact_rollback, deadlocks from pg_stat_database "
              f"where datname = '{database}'")
    other = connect(database=database)
    before = numbers(client, counts)
    for sql in ("select 1", "begin", "select 1", "commit", "select 1 / 0", "begin", "select 1 / 0",
                "rollback", "begin", "savepoint s", "select 1 / 0", "commit"):
        tracked.ask(query(sql))
    assert [b - a for a, b in zip(before, numbers(client, counts))] == [2, 3, 0]

    tracked.run("begin; update t set note = 'a' where id = 1")
    other.run("begin; update t set note = 'b' where id = 2")
    tracked.send(query("update t set note = 'a' where id = 2"))
    other.send(query("update t set note = 'b' where id = 1"))
    assert {tracked.until().sqlstate, other.until().sqlstate} == {None, "40P01"}
    assert numbers(client, counts)[2] == 1


def test_the_counts_of_dropped_tables_go_and_others_stay(tracked: Wire) -> None:
    tracked.run("""do $$ begin for i in 1..1000 loop
                       create table brief (a int); insert into brief values (1); drop table brief;
                   end loop; end $$""")
    assert table_counts(tracked, "t")[4] == 5000
    assert tracked.value("select tup_inserted from pg_stat_database "
                         "where datname = current_database()") == "6000"


def test_statements_that_differ_in_literals_count_as_one(tracked: Wire) -> None:
    for sql in ("select note from t where id = 1", "SELECT note  FROM t /* hi */ WHERE id=-2;",
                "select note from t where id = '3'", "select 1; select note from t where id = 4.0"):
        tracked.run(sql)
    tracked.ask(extended("select note from t where id = 5"), SYNC)
    tracked.ask(parse("select note from t where id = $1"), bind([b"6"]), execute(), SYNC)
    tracked.run("select id, note from t order by 1 limit 1")
    tracked.run("select id, note from t order by 2 limit 2")
    assert statements(tracked, "select note%") == [("select note from t where id = $1", 6, 5)]
    assert statements(tracked, "select id%") == [
        ("select id, note from t order by 1 limit $1", 1, 1),
        ("select id, note from t order by 2 limit $1", 1, 2)]
    assert tracked.value("select bool_and(min_exec_time > 0 and min_exec_time <= max_exec_time "
                         "and stddev_exec_time >= 0) from pg_stat_statements") == "t"


def test_a_portal_fetched_in_pieces_is_one_call(tracked: Wire) -> None:
    tracked.ask(parse("select id from t where id > $1 and id <= 10"), bind([b"0"]),
                execute(limit=4), execute(limit=4), execute(), SYNC)
    assert statements(tracked, "select id%") == [
        ("select id from t where id > $1 and id <= $2", 1, 10)]


def test_statements_are_hidden_from_other_users(server: Server, tracked: Wire,
                                                database: str) -> None:
    tracked.run("create user onlooker password 'x'")
    with Wire(server.port) as user:
        user.log_in("x", user="onlooker", database=database)
        user.run("select 'mine'")
        assert user.run("select query, queryid is null from pg_stat_statements "
                        "group by 1, 2 order by 1").rows == [[b"<insufficient privilege>", b"t"],
                                                             [b"select $1", b"f"]]
        for function in ("pg_stat_statements_reset", "pg_stat_reset"):
            assert user.ask(query(f"select {function}()")).sqlstate == "42501"
        tracked.run("grant pg_read_all_stats to onlooker")
        assert statements(user, "create user%") == [("create user onlooker password $1", 1, 0)]


def test_statements_are_bounded_and_can_be_reset(launch: Callable[..., Server]) -> None:
    server = launch(**{"pg_stat_statements.max": 100})
    server.sql("create extension pg_stat_statements;" +
               "".join(f"select 1 as rare{i}; select 1 as common;" for i in range(500)))
    assert 80 <= int(server.sql("select count(*) from pg_stat_statements")) <= 100
    assert server.sql("select dealloc > 0 from pg_stat_statements_info") == "t"
    common = "from pg_stat_statements where query = 'select $1 as common'"
    assert server.sql(f"select calls {common}") == "500"
    server.sql(f"select pg_stat_statements_reset(0, 0, queryid) {common}")
    assert server.sql(f"select count(*) {common}") == "0"
    assert int(server.sql("select count(*) from pg_stat_statements")) > 50


def test_the_views_belong_to_the_extension(server: Server, tracked: Wire, database: str) -> None:
    assert tracked.ask(query("drop view pg_stat_statements")).sqlstate == "2BP01"
    tracked.run("create schema tools; alter extension pg_stat_statements set schema tools")
    assert int(tracked.value("select count(*) from tools.pg_stat_statements")) > 0
    dump = server.run("pg_dump", "--schema-only", database).stdout
    assert "CREATE EXTENSION IF NOT EXISTS pg_stat_statements" in dump and "VIEW" not in dump
    tracked.run("drop extension pg_stat_statements")
    assert tracked.ask(query("table tools.pg_stat_statements")).sqlstate == "42P01"


def test_copy_shows_its_progress(client: Wire, connect: Connect, table: str) -> None:
    loader = connect()
    loader.send(query(f"copy {table} from stdin where id % 2 = 0"))
    loader.until("G")
    loader.send(message("d", b"".join(b"%d\t%s\n" % (i, b"x" * 100) for i in range(5000))))
    wait_for(lambda: client.run(
        f"select from pg_stat_progress_copy where pid = {loader.id} and command = 'COPY FROM' "
        f"and relid = '{table}'::regclass and type = 'PIPE' and bytes_processed > 500000 "
        "and tuples_processed = 2500 and tuples_excluded = 2500").rows)
    loader.send(message("f", b"enough\0"))
    assert loader.until().error
    assert client.value("select count(*) from pg_stat_progress_copy") == "0"


@pytest.mark.parametrize("command", ["CREATE INDEX", "CREATE INDEX CONCURRENTLY"])
def test_an_index_build_shows_its_progress(client: Wire, connect: Connect, table: str,
                                           command: str) -> None:
    client.run(f"insert into {table} select i from generate_series(1, 3000) i")
    client.run(f"""create function {table}_gate(i int) returns int immutable language plpgsql as
                   'begin if i = 2900 then perform pg_advisory_xact_lock(7); end if; return i; end';
                   select pg_advisory_lock(7)""")
    builder = connect()
    builder.send(query(f"{command} on {table} ({table}_gate(id))"))
    wait_for(lambda: client.run(
        f"select from pg_stat_progress_create_index where pid = {builder.id} and "
        f"command = '{command}' and phase = 'building index: scanning table' and "
        f"relid = '{table}'::regclass and tuples_total = 3000 and tuples_done > 2000").rows)
    client.run("select pg_advisory_unlock(7)")
    assert builder.until().tags == ["CREATE INDEX"]
    assert client.value("select count(*) from pg_stat_progress_create_index") == "0"
