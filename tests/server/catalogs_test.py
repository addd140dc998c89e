"""psql and pg_dump read the catalogs, and must find there what they find on PostgreSQL.

Each test runs on both servers, over the schema in sample/, and compares what the clients print.
"""
import os
import pty
import re
import select
import subprocess
from pathlib import Path
from typing import Iterator

import pytest

from harness import PATIENCE_SECONDS, Loxo, Postgres, Server, postgres_program

SAMPLE = Path(__file__).parent / "sample"
Servers = tuple[Server, Server]

SCHEMAS = ["public", "shop", '"Odd Names"']
PATTERN_COMMANDS = ["d", "d+", "dt", "di", "dv", "dm", "ds", "dT", "dT+", "dD+", "df", "df+", "da",
                    "do+", "dO+", "dp", "dP", "dPn", "dX", "dd"]
PLAIN_COMMANDS = [r"\d", r"\dn+", r"\du+", r"\drds", r"\ddp", r"\l", r"\dx", r"\dC address", r"\db",
                  r"\dy", r"\dRp", r"\dRs", r"\des", r"\dew", r"\det", r"\dl",
                  r"\d pg_catalog.pg_tables", r"\sf shop.discount",
                  r"\sf shop.orders_of", r"\sf extremes", r"\sf touch", r"\sf shop.restock",
                  r"\sv shop.active_customers", r"\sv shop.spending", r"\d no_such_table",
                  r"\copy shop.customers to stdout csv header", r"\copy every_type to stdout"]
STANDARD_VIEWS = {
    "table_schema": ["tables", "columns", "views", "table_constraints", "key_column_usage",
                     "constraint_column_usage", "constraint_table_usage", "column_domain_usage",
                     "column_udt_usage", "column_column_usage", "view_table_usage",
                     "view_column_usage", "view_routine_usage", "table_privileges",
                     "role_table_grants", "column_privileges"],
    "constraint_schema": ["check_constraints", "domain_constraints"],
    "specific_schema": ["routines", "parameters", "routine_privileges", "routine_table_usage",
                        "routine_column_usage"],
    "domain_schema": ["domains", "domain_udt_usage"],
    "trigger_schema": ["triggers", "triggered_update_columns"],
    "object_schema": ["element_types", "usage_privileges"],
    "udt_schema": ["attributes", "udt_privileges"],
    "schema_name": ["schemata"],
    "sequence_schema": ["sequences"],
    "user_defined_type_schema": ["user_defined_types"],
}
CATALOG_VIEWS = ["pg_tables", "pg_views", "pg_matviews", "pg_indexes", "pg_sequences",
                 "pg_policies"]
SCHEMA_COLUMNS = {f"information_schema.{view}": column
                  for column, views in STANDARD_VIEWS.items() for view in views} \
    | dict.fromkeys(CATALOG_VIEWS, "schemaname")


def load(server: Server, script: str, database: str = "sample") -> None:
    server.run("psql", "-Xq", "-v", "ON_ERROR_STOP=1", "-d", database, input=script)


@pytest.fixture(scope="module")
def servers() -> Iterator[Servers]:
    with Loxo(database="sample") as loxo, Postgres({"fsync": "off"}, "sample") as postgres:
        for server in loxo, postgres:
            load(server, (SAMPLE / "roles.sql").read_text() + (SAMPLE / "schema.sql").read_text())
        yield loxo, postgres


def without_oids(text: str) -> str:
    return re.sub(r"(?<!\d)[12]\d{4}(?=_|'::oid|\||$)", "OID", text, flags=re.MULTILINE)


def printed(server: Server, script: str) -> list[str]:
    result = server.run("psql", "-XA", input=script)
    assert "ERROR" not in result.stderr
    return without_oids(result.stdout + result.stderr).splitlines()


@pytest.mark.parametrize("command", PLAIN_COMMANDS + [
    "\n".join(f"\\{command} {schema}.*" for schema in SCHEMAS) for command in PATTERN_COMMANDS])
def test_psql_prints_what_it_prints_on_postgres(servers: Servers, command: str) -> None:
    loxo, postgres = servers
    assert printed(loxo, command) == printed(postgres, command)


@pytest.mark.parametrize("role", ["postgres", "reader", '"Shop Keeper"'])
def test_views_show_a_role_the_same_rows(servers: Servers, role: str) -> None:
    script = f"SET ROLE {role};" + "".join(
        f"SELECT '{view}', * FROM {view} WHERE {column} IN ('public', 'shop', 'Odd Names');"
        for view, column in SCHEMA_COLUMNS.items())
    loxo, postgres = servers
    assert sorted(printed(loxo, script)) == sorted(printed(postgres, script))


def completions(server: Server, typed: str) -> str:
    """What psql at a terminal makes of a line that is ended by Tab."""
    terminal, keyboard = pty.openpty()
    with subprocess.Popen([postgres_program("psql"), "-Xq", "-v", "HISTFILE=/dev/null"],
                          env=server.environment(TERM="dumb"), stdin=keyboard, stdout=keyboard,
                          stderr=keyboard) as psql:
        def read_until(text: bytes) -> bytes:
            shown = b""
            while text not in shown:
                assert select.select([terminal], [], [], PATIENCE_SECONDS)[0]
                shown += os.read(terminal, 4096)
            return shown
        try:
            read_until(b"=# ")
            os.write(terminal, typed.encode() + b"\t@")
            return read_until(b"@").decode()
        finally:
            psql.kill()
            os.close(terminal)
            os.close(keyboard)


@pytest.mark.parametrize("typed, word", [
    ("SELECT * FROM book", "bookings"), ("\\d shop.spen", "shop.spending"),
    ("UPDATE shop.orders SET quan", "quantity"), ("DROP FUNCTION extr", "extremes"),
    ("DROP INDEX shop.by_n", "by_name"), ("SET ROLE read", "reader"), ("DROP SCHEMA sh", "shop"),
    ("ALTER TYPE shop.status RENAME VALUE 'pai", "paid"), ("SET work_m", "work_mem"),
    ("ALTER TABLE shop.customers DROP CONSTRAINT sens", "sensible")])
def test_tab_completes_names(servers: Servers, typed: str, word: str) -> None:
    ours, theirs = (completions(server, typed) for server in servers)
    assert word in ours and ours == theirs


def test_catalogs_have_the_columns_of_postgres(servers: Servers) -> None:
    listing = """
        SELECT attrelid::regclass, relkind,
               string_agg(attname || ' ' || typname, ', ' ORDER BY attnum)
        FROM pg_attribute JOIN pg_class c ON c.oid = attrelid JOIN pg_type t ON t.oid = atttypid
        WHERE c.oid < 16384 AND relkind IN ('r', 'v') AND attnum > 0
          AND relname NOT IN ('pg_statistic_ext_data', 'pg_stats_ext')
        GROUP BY 1, 2"""
    ours, theirs = (set(server.sql(listing).splitlines()) for server in servers)
    assert ours <= theirs
    assert {line for line in theirs - ours if re.match(r"pg_\w+\|r\|", line)} == set()


def test_built_in_types_are_described_as_in_postgres(servers: Servers) -> None:
    listing = """
        SELECT oid, typname, typlen, typbyval, typtype, typcategory, typispreferred, typelem,
               typarray, typdelim, typalign, typstorage, typinput, typoutput, typreceive, typsend
        FROM pg_type WHERE oid < 10000 AND typtype IN ('b', 'r', 'm')"""
    ours, theirs = (set(server.sql(listing).splitlines()) for server in servers)
    assert len(ours) > 100 and ours <= theirs


def test_every_catalog_can_be_read(servers: Servers) -> None:
    names = servers[0].sql("SELECT oid::regclass FROM pg_class WHERE oid < 16384").splitlines()
    counts = servers[0].sql("".join(f"SELECT count(r::text) FROM {name} r;" for name in names))
    assert len(counts.splitlines()) == len(names) > 150


def test_every_catalog_table_has_the_system_columns_that_browsers_read(servers: Servers) -> None:
    for server in servers:
        names = server.sql("""SELECT relname FROM pg_class WHERE relkind = 'r'
                              AND relnamespace = 'pg_catalog'::regnamespace""").splitlines()
        answers = server.sql("".join(
            f"""SELECT count(*) = count(xmin::text::bigint)
                    FILTER (WHERE tableoid = '{name}'::regclass) FROM {name};""" for name in names))
        assert answers.split() == ["t"] * 64


def test_a_dump_of_a_later_release_may_turn_its_timeout_off(servers: Servers) -> None:
    assert servers[0].sql("SET transaction_timeout = 0; SHOW transaction_timeout") == "0"


def test_one_snapshot_of_the_catalogs_lasts_a_repeatable_read(servers: Servers) -> None:
    count = "SELECT count(*) FROM pg_class WHERE relname = 'latecomer';"
    for server in servers:
        script = (f"BEGIN ISOLATION LEVEL REPEATABLE READ, READ ONLY; {count}\n"
                  f"\\! psql -Xqc 'CREATE TABLE latecomer ()'\n"
                  f"LOCK scratch IN ACCESS SHARE MODE; {count} COMMIT; {count}"
                  "DROP TABLE latecomer")
        assert server.sql(script).split() == ["0", "0", "1"]


def test_activity_shows_what_each_connection_runs(servers: Servers) -> None:
    mine = "SELECT state, query, usename FROM pg_stat_activity WHERE pid = pg_backend_pid()"
    for server in servers:
        assert server.sql(mine) == f"active|{mine}|postgres"
        assert server.sql(f"SET ROLE reader; {mine}") == "|<insufficient privilege>|postgres"


# --- Dumps ---

def statements(dump_text: str) -> list[str]:
    """Without what names the server's build, or is new in each dump."""
    return [line for line in dump_text.splitlines()
            if not line.startswith(("-- Dumped ", "\\restrict", "\\unrestrict"))]


def dump(server: Server, database: str) -> list[str]:
    return statements(server.run("pg_dump", database).stdout)


def copy_by_script(source: Server, source_database: str, target: Server, database: str) -> None:
    target.sql(f"CREATE DATABASE {database}")
    load(target, source.run("pg_dump", source_database).stdout, database)


def test_the_same_schema_gives_the_same_dump(servers: Servers) -> None:
    loxo, postgres = servers
    assert dump(loxo, "sample") == dump(postgres, "sample")


def test_a_dump_with_every_name_in_quotes_is_the_same_too(servers: Servers) -> None:
    ours, theirs = (server.run("pg_dump", "--quote-all-identifiers").stdout for server in servers)
    assert statements(ours) == statements(theirs)


def test_a_plain_dump_goes_there_and_back(servers: Servers) -> None:
    loxo, postgres = servers
    copy_by_script(postgres, "sample", loxo, "plain")
    copy_by_script(loxo, "plain", postgres, "plain")
    assert dump(loxo, "plain") == dump(postgres, "plain") == dump(postgres, "sample")


def test_an_archive_is_restored_in_parallel_both_ways(servers: Servers, tmp_path: Path) -> None:
    loxo, postgres = servers
    archive = str(tmp_path / "archive")
    for source, database, target in (postgres, "sample", loxo), (loxo, "restored", postgres):
        source.run("pg_dump", "--format=custom", "--file", archive, database)
        target.sql("CREATE DATABASE restored")
        target.run("pg_restore", "--exit-on-error", "--jobs=2", "--dbname=restored", archive)
    assert dump(loxo, "restored") == dump(postgres, "restored") == dump(postgres, "sample")


def test_a_whole_server_goes_there_and_back(servers: Servers) -> None:
    def dump_all(server: Server) -> str:
        """The superuser exists on every server, with a password of its own."""
        text = server.run("pg_dumpall", "--exclude-database=(plain|restored)").stdout
        return re.sub(r"^(CREATE|ALTER) ROLE postgres\b.*\n", "", text, flags=re.MULTILINE)

    original = dump_all(servers[1])
    with Loxo() as loxo, Postgres({"fsync": "off"}) as postgres:
        load(loxo, original, "postgres")
        load(postgres, dump_all(loxo), "postgres")
        assert statements(dump_all(loxo)) == statements(dump_all(postgres)) == statements(original)
