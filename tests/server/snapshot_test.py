"""Snapshots that one transaction exports and others import, and the dumps that rest on them."""
import re
from pathlib import Path

import pytest

from conftest import Connect
from harness import ROOT, Loxo, Postgres, Server
from wire import Wire, query

IMPORT = "begin isolation level repeatable read; set transaction snapshot '{}'"


@pytest.mark.parametrize("level", ["read committed", "repeatable read", "serializable"])
def test_an_importer_sees_what_the_exporter_saw(connect: Connect, table: str, level: str) -> None:
    writer, exporter, importer = connect(), connect(), connect()
    writer.run(f"insert into {table} values (1, 'old'), (2, 'old')")
    exporter.run(f"begin isolation level {level}; insert into {table} values (3, 'own')")
    name = exporter.value("select pg_export_snapshot()")
    writer.run(f"update {table} set note = 'new' where id = 1; delete from {table} where id = 2")
    importer.run(IMPORT.format(name))
    exporter.run("commit")
    writer.run(f"create index {table}_late on {table} (note); checkpoint")

    assert importer.value(f"select string_agg(id || note, ',' order by id) from {table} "
                          "where note > 'a'") == "1old,2old"
    assert importer.value(f"select count(*) from pg_class where relname = '{table}_late'") == "0"
    assert importer.ask(query(f"update {table} set note = '' where id = 1")).sqlstate == "40001"


def test_an_import_is_refused_when_it_cannot_hold(connect: Connect) -> None:
    exporter = connect()
    exporter.run("begin")
    name = exporter.value("select pg_export_snapshot()")
    importing = f"set transaction snapshot '{name}'"
    for script, sqlstate in [
        (f"begin; {importing}", "0A000"),
        (f"begin isolation level serializable; {importing}", "0A000"),
        (f"begin isolation level repeatable read; select 1; {importing}", "25001"),
        ("begin; savepoint s; select pg_export_snapshot()", "25001"),
        (IMPORT.format("nonsense"), "22023"),
    ]:
        assert connect().ask(query(script)).sqlstate == sqlstate, script
    exporter.run("rollback")
    assert connect().ask(query(IMPORT.format(name))).sqlstate == "22023"


def test_a_snapshot_names_the_transactions_that_it_does_not_see(connect: Connect,
                                                                table: str) -> None:
    slow, quick, late, reader = (connect() for _ in range(4))

    def write(client: Wire, key: int) -> int:
        client.run(f"begin; insert into {table} values ({key})")
        return int(client.value("select txid_current()"))

    ids = [write(slow, 1), write(quick, 2), write(late, 3)]
    quick.run("commit")
    reader.run("begin isolation level repeatable read")
    before = reader.value("select pg_current_snapshot()")
    assert before == f"{ids[0]}:{ids[2]}:{ids[0]}"
    slow.run("commit")
    late.run("commit")
    assert reader.value("select pg_current_snapshot()") == before
    assert reader.value("commit; select pg_current_snapshot()") == f"{ids[2] + 1}:{ids[2] + 1}:"


SCHEMA = """
create extension ltree;
create table place (path ltree, at point, area polygon, boxes box[], open int4multirange);
create index on place using gist (path);
create index on place using gist (at);
create index on place using spgist (at);
insert into place values ('a.b', '1,2', '0,0,1,1,1,0', '{1,1,0,0;3,3,2,2}', '{[9,12),[14,17)}');
create extension pg_trgm;
create extension btree_gin;
create extension btree_gist;
create type span as range (subtype = float8);
create type letters as range (subtype = text, collation = "C");
create table booking (room int, during span, guests letters, note text,
                      exclude using gist (room with =, during with &&));
create index on booking using gin (note gin_trgm_ops);
create index on booking using gin (room);
insert into booking values (1, span(1.5, 2.5), letters('a', 'c', '[]'), 'quiet');
"""


def contents(server: Server) -> list[str]:
    noise = re.compile(r"$|--|\\(un)?restrict")
    return [line for line in server.run("pg_dump").stdout.splitlines() if not noise.match(line)]


@pytest.mark.parametrize("script", ["", "atomic_bodies", "view_joins"])
def test_a_parallel_dump_restores_on_both_sides(tmp_path: Path, script: str) -> None:
    archive = str(tmp_path / "dump")
    with Loxo() as first, Loxo() as second, Postgres() as postgres:
        if script:
            first.run("psql", "-f", str(ROOT / "regress" / f"{script}.sql"))
        else:
            first.sql(SCHEMA)
        first.run("pg_dump", "--jobs=2", "--format=directory", "--file", archive)
        for server in second, postgres:
            server.run("pg_restore", "--exit-on-error", "--dbname=postgres", archive)
        assert contents(second) == contents(first)
