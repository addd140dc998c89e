"""The flow of messages that drivers depend on, and the formats of values and errors."""
import struct

import pytest

from conftest import Connect
from wire import (COPY_DONE, FLUSH, INT2, INT4, INT8, SYNC, TEXT, TIMESTAMP, Wire, bind, close,
                  counted, describe, execute, extended, fields, message, parse, query, string)


def count(client: Wire, table: str) -> int:
    return int(client.value(f"select count(*) from {table}"))


def test_flush_sends_replies_without_committing(client: Wire, connect: Connect, table: str) -> None:
    client.send(parse(f"insert into {table} values (1)"), describe("S"), bind(), execute(), FLUSH)
    assert client.until("CEZ").kinds == "1tn2C"
    assert count(connect(), table) == 0
    assert client.ask(SYNC).kinds == "Z"
    assert count(connect(), table) == 1


def test_describing_a_statement_does_not_run_it(client: Wire, table: str) -> None:
    reply = client.ask(parse(f"insert into {table} values ($1) returning note"), describe("S"),
                       SYNC)
    assert reply.kinds == "1tTZ"
    assert count(client, table) == 0


def test_an_error_skips_to_sync(client: Wire) -> None:
    client.send(extended("select 1"), parse("selec"), bind(), execute(), query("select 2"), SYNC,
                extended("select 3"), SYNC, query("selec"))
    assert [client.until().kinds for _ in range(3)] == ["12DCEZ", "12DCZ", "EZ"]


def test_an_error_late_in_a_large_transaction_is_reported_as_itself(client: Wire,
                                                                    table: str) -> None:
    client.run(f"begin; insert into {table} select generate_series(1, 1000)")
    reply = client.ask(extended(f"insert into {table} values (1)"), SYNC)
    assert (reply.sqlstate, reply.status) == ("23505", "E")


def test_a_batch_is_one_transaction(client: Wire, table: str) -> None:
    insert = extended(f"insert into {table} values (1)")
    reply = client.ask(insert, insert, SYNC)
    assert (reply.tags, reply.sqlstate, reply.status) == (["INSERT 0 1"], "23505", "I")
    assert count(client, table) == 0


def test_a_query_is_one_transaction_unless_it_says_otherwise(client: Wire, table: str) -> None:
    first, second = (f"insert into {table} values ({key});" for key in (1, 2))
    assert client.ask(query(first + first + second)).kinds == "CEZ"
    assert count(client, table) == 0
    assert client.ask(query("begin;" + first + "commit;" + second + first)).kinds == "CCCCEZ"
    assert count(client, table) == 1


def test_a_portal_is_suspended_resumed_and_dropped(client: Wire) -> None:
    reply = client.ask(parse("select generate_series(1, 5)"), bind(portal="p"), execute("p", 2),
                       execute("p", 2), execute("p", 2), SYNC)
    assert reply.kinds == "12DDsDDsDCZ"
    assert reply.rows == [[b"%d" % n] for n in range(1, 6)]
    assert client.ask(execute("p"), SYNC).sqlstate == "34000"
    assert client.ask(bind(), execute(limit=1), bind(), execute(limit=1), SYNC).rows == [[b"1"]] * 2


def test_portals_stay_open_side_by_side(client: Wire) -> None:
    client.run("begin")
    client.ask(parse("select generate_series($1::int, 1000)", "s"),
               *(bind([b"%d" % n], "s", f"p{n}") for n in range(50)), SYNC)
    for step in range(2):
        assert client.ask(*(execute(f"p{n}", 1) for n in range(50)), SYNC).rows == [
            [b"%d" % (n + step)] for n in range(50)]
        assert client.value("select 7") == "7"


@pytest.mark.parametrize("sql", ["", ";", "-- ping", "/* ping */ ;"])
def test_an_empty_query_says_so(client: Wire, sql: str) -> None:
    assert client.run(sql).kinds == "IZ"
    assert client.ask(parse(sql), bind(), describe("P"), execute(), SYNC).kinds == "12nIZ"


def test_the_transaction_status_is_truthful(client: Wire) -> None:
    steps = [("select 1", None, "I"), ("begin", None, "T"), ("select 1 / 0", "22012", "E"),
             ("select 1", "25P02", "E"), ("commit", None, "I")]
    for sql, sqlstate, status in steps:
        reply = client.ask(extended(sql), SYNC)
        assert (reply.sqlstate, reply.status) == (sqlstate, status)
    for sql, sqlstate, status in steps:
        reply = client.ask(query(sql))
        assert (reply.sqlstate, reply.status) == (sqlstate, status)


def test_commands_have_exact_tags_and_describe_only_rows(client: Wire, table: str) -> None:
    for sql, kinds, tag in [
            ("begin", "CZ", "BEGIN"),
            (f"insert into {table} values (1), (2)", "CZ", "INSERT 0 2"),
            (f"update {table} set note = 'x'", "CZ", "UPDATE 2"),
            (f"declare c cursor for select * from {table}", "CZ", "DECLARE CURSOR"),
            ("fetch 5 from c", "TDDCZ", "FETCH 2"),
            ("commit", "CZ", "COMMIT"),
            ("discard all", "CZ", "DISCARD ALL")]:
        reply = client.run(sql)
        assert (reply.kinds, reply.tags) == (kinds, [tag])


def test_a_rowless_command_is_described_by_no_data(client: Wire, table: str) -> None:
    for sql, tag in [("begin", "BEGIN"), (f"insert into {table} values (1)", "INSERT 0 1"),
                     ("set work_mem = '1MB'", "SET"), ("commit", "COMMIT")]:
        reply = client.ask(parse(sql), describe("S"), bind(), describe("P"), execute(), SYNC)
        assert (reply.kinds, reply.tags) == ("1tn2nCZ", [tag])


def test_a_statement_survives_ddl_unless_its_result_changes(client: Wire, table: str) -> None:
    client.ask(parse(f"select id from {table}", "one"), parse(f"select * from {table}", "all"),
               SYNC)
    client.run(f"alter table {table} add column more int")
    assert client.ask(bind(statement="one"), execute(), SYNC).tags == ["SELECT 0"]
    error = client.ask(bind(statement="all"), execute(), SYNC).error
    assert (error["C"], error["R"]) == ("0A000", "RevalidateCachedQuery")


def test_sql_and_the_protocol_share_statement_names(client: Wire) -> None:
    assert client.ask(parse("select 1", "s"), parse("select 2", "s"), SYNC).sqlstate == "42P05"
    assert client.value("execute s") == "1"
    client.run("deallocate s; prepare t as select 3")
    assert client.ask(bind(statement="s"), SYNC).sqlstate == "26000"
    assert client.ask(bind(statement="t"), execute(), SYNC).rows == [[b"3"]]
    assert client.ask(close("S", "t"), close("S", "t"), close("P", "p"), SYNC).kinds == "333Z"
    assert client.ask(query("deallocate t")).sqlstate == "26000"


@pytest.mark.parametrize("sql", ["deallocate all", "discard all"])
def test_sql_frees_all_that_the_protocol_prepared(client: Wire, sql: str) -> None:
    prepare = parse("select 1", "a") + parse("select 2", "b") + SYNC
    client.ask(prepare)
    assert client.run(sql).tags == [sql.upper()]
    assert client.ask(bind(statement="b"), SYNC).sqlstate == "26000"
    assert client.ask(prepare).kinds == "11Z"


def test_copy_through_execute_ignores_sync_and_flush(client: Wire, table: str) -> None:
    client.send(extended(f"copy {table} from stdin"), SYNC)
    assert client.until("GEZ").kinds == "12G"
    reply = client.ask(message("d", b"1\tone\n2"), FLUSH, SYNC, message("d", b"\ttwo\n"), COPY_DONE,
                       SYNC)
    assert (reply.kinds, reply.tags) == ("CZ", ["COPY 2"])
    reply = client.ask(extended(f"copy {table} to stdout"), SYNC)
    assert reply.kinds == "12HddcCZ"
    assert [each.body for each in reply.of("d")] == [b"1\tone\n", b"2\ttwo\n"]


@pytest.mark.parametrize("ending, sqlstate", [
    (message("f", string("no more")), "57014"),
    (message("d", b"bad\t\n") + message("d", b"2\t\n") + COPY_DONE, "22P02")])
def test_a_failed_copy_leaves_the_connection_usable(client: Wire, table: str, ending: bytes,
                                                    sqlstate: str) -> None:
    reply = client.ask(query(f"copy {table} from stdin"), message("d", b"1\tone\n"), ending)
    assert (reply.kinds, reply.sqlstate) == ("GEZ", sqlstate)
    assert count(client, table) == 0


def test_statements_after_a_long_copy_still_run(client: Wire, table: str) -> None:
    rows = (message("d", b"%d\t%s\n" % (n, b"x" * 200)) for n in range(5000))
    reply = client.ask(query(f"copy {table} from stdin; select count(*) from {table}"), *rows,
                       COPY_DONE)
    assert (reply.tags, reply.rows) == (["COPY 5000", "SELECT 1"], [[b"5000"]])


def test_binary_copy_goes_both_ways(client: Wire, table: str) -> None:
    data = (b"PGCOPY\n\xff\r\n\0" + bytes(8) + fields([struct.pack("!i", 1), b"one"]) +
            fields([struct.pack("!i", 2), None]) + b"\xff\xff")
    reply = client.ask(query(f"copy {table} from stdin (format binary)"), message("d", data),
                       COPY_DONE)
    assert (reply[0], reply.tags) == (("G", b"\1" + counted("h", [1, 1])), ["COPY 2"])
    reply = client.run(f"copy {table} to stdout (format binary)")
    assert b"".join(each.body for each in reply.of("d")) == data


def test_parameter_types_are_inferred(client: Wire, table: str) -> None:
    sql = f"select id from {table} where id = $1 and note = $2 limit $3"
    reply = client.ask(parse(sql, types=[0]), describe("S"), SYNC)
    assert reply[1] == ("t", counted("I", [INT4, TEXT, INT8]))


def test_stated_parameter_types_are_kept(client: Wire, table: str) -> None:
    reply = client.ask(parse(f"insert into {table} values ($1) returning id", types=[INT2]),
                       describe("S"), bind([b"\1\2"], formats=[1]), execute(), SYNC)
    assert (reply[1], reply.rows) == (("t", counted("I", [INT2])), [[b"258"]])
    reply = client.ask(parse(f"insert into {table} values ($1)", types=[TEXT]), SYNC)
    assert reply.sqlstate == "42804"


def test_each_column_has_its_format(client: Wire) -> None:
    reply = client.ask(parse("select $1::int, $2::int, timestamp '2000-01-01 00:00:01', $3::text"),
                       bind([b"1", b"\0\0\0\2", None], formats=[0, 1, 0], results=[1, 0, 1, 1]),
                       describe("P"), execute(), SYNC)
    assert [(column.type, column.format) for column in reply.columns] == [
        (INT4, 1), (INT4, 0), (TIMESTAMP, 1), (TEXT, 1)]
    assert reply.rows == [[b"\0\0\0\1", b"2", struct.pack("!q", 1_000_000), None]]


def test_the_most_parameters_that_a_message_can_hold(client: Wire) -> None:
    values = [b"%d" % n for n in range(65535)]
    reply = client.ask(parse("select $65535", types=[INT4] * 65535), bind(values), execute(), SYNC)
    assert reply.rows == [[b"65534"]]


def test_integers_have_the_usual_types(client: Wire, table: str) -> None:
    reply = client.run(f"select id, 1, 3000000000, count(*) from {table} group by id")
    assert [(column.type, column.length) for column in reply.columns] == [
        (INT4, 4), (INT4, 4), (INT8, 8), (INT8, 8)]
    reply = client.run("create temp table n (a serial, b bigint, c bigserial); table n")
    assert [column.type for column in reply.columns] == [INT4, INT8, INT8]


def test_a_plain_column_names_its_origin(client: Wire, table: str) -> None:
    oid = int(client.value(f"select '{table}'::regclass::oid"))
    reply = client.run(f"select note, id + 1, note::varchar(5) from {table}")
    assert [(column.table, column.number, column.modifier) for column in reply.columns] == [
        (oid, 2, -1), (0, 0, -1), (0, 0, 9)]


def test_errors_have_separate_fields(client: Wire, table: str) -> None:
    error = client.ask(query(f"insert into {table} values (1), (1)")).error
    assert error.items() >= {"S": "ERROR", "V": "ERROR", "C": "23505", "s": "public", "t": table,
                             "n": f"{table}_pkey", "D": "Key (id)=(1) already exists."}.items()
    error = client.ask(query(f"insert into {table} values (null)")).error
    assert (error["C"], error["c"]) == ("23502", "id")
    assert client.ask(query("select 'é', nothing")).error["P"] == "13"


@pytest.mark.parametrize("sql, sqlstate, constraint", [
    ("insert into child values (2)", "23503", "child_id_fkey"),
    ("delete from parent", "23503", "child_id_fkey"),
    ("insert into child values (0)", "23514", "child_id_check")])
def test_an_error_names_its_constraint_and_table(client: Wire, sql: str, sqlstate: str,
                                                 constraint: str) -> None:
    client.run("""create temp table parent (id int primary key);
                  create temp table child (id int references parent check (id > 0));
                  insert into parent values (1); insert into child values (1)""")
    error = client.ask(query(sql)).error
    assert (error["C"], error["n"], error["t"]) == (sqlstate, constraint, "child")


def test_a_script_may_begin_with_a_byte_order_mark(client: Wire) -> None:
    assert client.value("\ufeff-- saved by an editor\r\nselect 1") == "1"


def test_a_notice_is_sent_once(client: Wire) -> None:
    reply = client.run("drop table if exists never_made")
    assert (reply.kinds, reply[0].report()["S"]) == ("NCZ", "NOTICE")


def test_all_text_is_in_the_clients_encoding(connect: Connect) -> None:
    client = connect(client_encoding="LATIN1")
    reply = client.ask(query(b"select upper('\xe9') as \"\xe8\", length('\xe9')"))
    assert (reply.columns[0].name, reply.rows) == (b"\xe8", [[b"\xc9", b"1"]])
    assert client.ask(parse("select $1::text"), bind([b"\xe9"], results=[1]), execute(),
                      SYNC).rows == [[b"\xe9"]]
    assert b'"\xe9" does not exist' in client.ask(query(b"select \xe9"))[0].body
    reply = client.ask(query("select 1, chr(8364)"))
    assert (reply.kinds, reply.sqlstate) == ("TEZ", "22P05")


def test_a_long_pipeline_is_answered_in_order(client: Wire) -> None:
    client.send(parse("select $1::int"), *(bind([b"%d" % n]) + execute() for n in range(3000)))
    assert client.ask(SYNC).rows == [[b"%d" % n] for n in range(3000)]


def test_messages_may_arrive_a_byte_at_a_time(client: Wire) -> None:
    for byte in extended("select 42"):
        client.send(bytes([byte]))
    assert client.ask(SYNC).rows == [[b"42"]]
