"""The log's formats, the slow-query log and the audit log."""
import json
import re
from typing import Any

import pytest

from conftest import Launch, log_in
from harness import Server
from wire import SYNC, Wire, bind, execute, parse, query, startup

LEAKS = [
    "create user a password 'swordfish'",
    "alter user a encrypted password E'sword\\x66ish swordfish'",
    "alter role a password /* swordfish */ U&'swordfish'",
    "alter/**/role a password $x$swordfish$x$",
    "alter role a password 'sword'\n'swordfish'",
    "alter role a password swordfish",
    'alter role a password "swordfish"',
    "alter role a password = 'swordfish'",
    "alter role a pasword 'swordfish'",
    "alter role a password 'swordfish",
    "alter role nobody password 'swordfish'",
    "alter role a valid until 'swordfish'",
    "alter role a set app.password = swordfish",
    "do $$ declare p text := 'swordfish'; begin "
    "execute format('alter role a password %L', p); end $$",
    "select format('alter role a pass' || 'word %L', 'swordfish')",
    "set standard_conforming_strings = off; alter role a password 'x\\' swordfish \\'y'; "
    "reset standard_conforming_strings",
]


def events(server: Server, level: str) -> list[dict[str, Any]]:
    lines = [line for line in server.log().splitlines() if not line.startswith("postgresql://")]
    return [event for event in map(json.loads, lines) if event["level"] == level]


def test_slow_statements_are_logged(launch: Launch) -> None:
    server = launch(log_format="json")
    server.sql("""select pg_sleep(0.01); set log_min_duration_statement = '1h'; select 1;
                  set log_min_duration_statement = '5ms'; select pg_sleep(0.02), 'private'""")
    [event] = [event for event in events(server, "slow") if "select" in event["statement"]]
    assert event["statement"] == "select pg_sleep($1), $2"
    assert event["duration_ms"] >= 20 and event["rows"] == 1 and event["user"] == "postgres"
    assert not events(server, "audit")


def test_logins_definitions_and_grants_are_audited(launch: Launch) -> None:
    server = launch(log_format="json", audit_log="on")
    with log_in(server) as client:
        for sql in ("create table t (a varchar(10))", "insert into t values ('x')",
                    "create role r", "do 'begin grant select on t to r; end'",
                    "begin; drop table t; rollback", "set role r", "drop table t"):
            client.ask(query(sql))
        with Wire(server.port) as stranger:
            stranger.log_in("wrong")
        log_in(server, database="absent").close()
    server.stop()
    assert [(event["message"], event.get("sqlstate"), event.get("role"), event.get("statement"))
            for event in events(server, "audit")] == [
        ("login", None, None, None),
        ("CREATE TABLE", "00000", None, "create table t (a varchar(10))"),
        ("CREATE ROLE", "00000", None, "create role r"),
        ("GRANT", "00000", None, "grant select on t to r"),
        ("DROP TABLE", "00000", None, "drop table t"),
        ("rolled back", None, None, None),
        ("DROP TABLE", "42501", "r", "drop table t"),
        ("login refused", "28P01", None, None),
        ("login refused", "3D000", None, None),
        ("logout", None, "r", None)]


def test_passwords_reach_no_log_and_no_view(launch: Launch) -> None:
    server = launch(audit_log="on", log_min_duration_statement=0)
    with log_in(server) as client, log_in(server) as watcher:
        watcher.run("create extension pg_stat_statements")
        for number, sql in enumerate(LEAKS):
            client.ask(query(sql))
            assert "swordfish" not in str(watcher.run("table pg_stat_activity").rows), sql
            client.ask(parse(sql, f"s{number}"), bind(statement=f"s{number}"), execute(), SYNC)
        client.ask(parse("select $1::text"), bind([b"swordfish"]), execute(), SYNC)
        client.run("set standard_conforming_strings = off")
        client.run("set standard_conforming_strings = on; alter role a password 'x\\' swordfish '")
        shown = str(client.run("table pg_prepared_statements").rows +
                    watcher.run("table pg_stat_statements").rows)
    assert "create user a password <hidden>" in shown and "create user a password $1" in shown
    assert "create user a password $1" in server.log()
    assert "swordfish" not in shown + server.log()


@pytest.mark.parametrize("log_format", ["text", "json"])
def test_users_cannot_forge_a_line(launch: Launch, log_format: str) -> None:
    server = launch(audit_log="on", log_format=log_format)
    name = 'a\nforged\rforged\u2028forged\x85forged\x1b" pid=1 \\'
    with log_in(server) as client:
        client.run('create table "' + name.replace('"', '""') + '" ()')
    log_in(server, user=name).close()
    with Wire(server.port) as garbled:
        garbled.send(startup(user="??").replace(b"??", b"\xff\xc0"))
        garbled.until("R")
        garbled.prove("wrong", None)
        garbled.until_closed()
    log = (server.folder / "log").read_bytes().decode()
    assert "forged" in log and "\\ufffd" in log and "\x1b" not in log
    assert not any(line.startswith("forged") for line in log.splitlines())
    if log_format == "json":
        assert name in [event["user"] for event in events(server, "audit")]
    else:
        assert re.search(r'audit: login refused user="a\\u000a.*\\" pid=1 \\\\" database=', log)
