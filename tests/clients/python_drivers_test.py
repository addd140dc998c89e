"""psycopg 3, psycopg 2 and asyncpg."""
import asyncio
import io
import select
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from typing import Any, Awaitable, Callable, Iterator

import asyncpg
import psycopg
import psycopg.types.composite
import psycopg.types.enum
import psycopg2
import psycopg2.errors
import psycopg2.extras
import pytest

from common import TYPE_CASES, certificate
from harness import PATIENCE_SECONDS, Server

Connection = psycopg.Connection[Any]
# Python's timedelta has no months.
NATIVE_CASES = [case for case in TYPE_CASES if "mons" not in case.text]


@contextmanager
def cancelling(cancel: Callable[[], None]) -> Iterator[None]:
    """Cancels again and again, since a request that arrives before its statement does nothing."""
    done = threading.Event()

    def insist() -> None:
        while not done.wait(0.05):
            cancel()

    with ThreadPoolExecutor() as pool:
        pool.submit(insist)
        try:
            yield
        finally:
            done.set()


def value(db: Connection, query: str, *parameters: object, **options: Any) -> Any:
    return db.execute(query, parameters or None, **options).fetchall()[0][0]


@pytest.fixture
def db(database: Server) -> Iterator[Connection]:
    with psycopg.connect(database.url, autocommit=True, sslmode="disable") as connection:
        yield connection


@pytest.fixture
def rival(database: Server) -> Iterator[Connection]:
    with psycopg.connect(database.url, autocommit=True, sslmode="verify-full",
                         sslrootcert=certificate(database), channel_binding="require") as tls:
        yield tls


@pytest.mark.parametrize("binary", [False, True])
def test_psycopg_round_trips_types(db: Connection, binary: bool) -> None:
    mood = psycopg.types.enum.EnumInfo.fetch(db, "mood")
    pair = psycopg.types.composite.CompositeInfo.fetch(db, "pair")
    assert mood and mood.labels == ["sad", "happy"]
    assert pair and list(pair.field_names) == ["number", "label"]
    psycopg.types.enum.register_enum(mood, db)
    psycopg.types.composite.register_composite(pair, db)
    for case in NATIVE_CASES:
        native = value(db, f"SELECT %s::{case.type}", case.text, binary=binary)
        if case.type in ("json", "jsonb", "jsonb[]"):
            assert native in ({"a": "é", "b": [1, None]}, {"a": "é", "b": [1.5, None, True]},
                              [{"a": 1}])
        elif isinstance(native, bytes):
            assert native.hex() == case.binary
        else:
            assert value(db, f"SELECT concat(%s::{case.type})", native) == case.text


def test_psycopg_pipeline_is_one_transaction(db: Connection) -> None:
    with pytest.raises(psycopg.errors.UniqueViolation) as failure, db.pipeline():
        db.cursor().executemany("INSERT INTO item VALUES (%s)", [[1], [2], [1]])
    assert (failure.value.diag.table_name, failure.value.diag.constraint_name) == (
        "item", "item_pkey")
    assert value(db, "SELECT count(*) FROM item") == 0


def test_psycopg_copies_and_streams(db: Connection) -> None:
    rows = [(n, f"item\t{n}") for n in range(3000)]
    with db.cursor().copy("COPY item FROM STDIN (FORMAT binary)") as copy:
        copy.set_types(["int4", "text"])
        for row in rows:
            copy.write_row(row)
    assert list(db.cursor().stream("SELECT * FROM item ORDER BY id")) == rows
    with db.cursor("held", withhold=True, scrollable=True) as cursor:
        with db.transaction():
            cursor.execute("SELECT * FROM item WHERE id >= %s ORDER BY id", [10])
            assert cursor.fetchmany(2) == rows[10:12]
        db.execute("DELETE FROM item")
        cursor.scroll(-1)
        assert list(cursor) == rows[11:]


def test_psycopg_rolls_back_ddl(db: Connection) -> None:
    db.execute("INSERT INTO item VALUES (1)")
    with db.transaction():
        db.execute("CREATE TABLE kept (id int)")
        with pytest.raises(psycopg.errors.ActiveSqlTransaction), db.transaction():
            db.execute("TRUNCATE item; ALTER TABLE item ADD extra int; DROP TABLE kept")
            db.execute("CREATE INDEX CONCURRENTLY ON item (name)")
    db.execute("CREATE INDEX CONCURRENTLY ON kept (id)")
    assert db.execute("SELECT * FROM item").fetchall() == [(1, "unnamed")]


def test_psycopg_cancels(rival: Connection) -> None:
    with cancelling(rival.cancel), pytest.raises(psycopg.errors.QueryCanceled):
        rival.execute("SELECT pg_sleep(600)")
    assert value(rival, "SELECT 1") == 1


def test_advisory_locks_exclude_until_their_holder_ends(db: Connection, rival: Connection) -> None:
    with rival.transaction():
        rival.execute("SELECT pg_advisory_lock(1), pg_advisory_xact_lock(1, 2)")
        assert not value(db, "SELECT pg_try_advisory_lock(1, 2)")
    assert value(db, "SELECT pg_try_advisory_lock(1, 2)")
    assert not value(db, "SELECT pg_try_advisory_lock(1)")
    rival.close()
    db.execute("SELECT pg_advisory_lock(1)")
    assert value(db, "SELECT pg_advisory_unlock(1)")


def test_a_second_writer_waits_or_fails_by_its_isolation(db: Connection, rival: Connection) -> None:
    append = "UPDATE item SET name = name || '+' RETURNING name"
    db.execute("INSERT INTO item VALUES (1, '')")
    with ThreadPoolExecutor() as pool:
        with db.transaction():
            db.execute(append)
            second = pool.submit(value, rival, append)
            while not value(db, "SELECT pg_blocking_pids(%s)", rival.info.backend_pid):
                assert not second.done()
        assert second.result() == "++"
    for level in "REPEATABLE READ", "SERIALIZABLE":
        rival.execute(f"BEGIN ISOLATION LEVEL {level}; SELECT * FROM item")
        db.execute(append)
        with pytest.raises(psycopg.errors.SerializationFailure):
            rival.execute(append)
        rival.rollback()


def test_skip_locked_passes_over_claimed_rows_only(db: Connection, rival: Connection) -> None:
    claim = "SELECT id FROM item ORDER BY id LIMIT 2 FOR UPDATE SKIP LOCKED"
    db.execute("INSERT INTO item SELECT generate_series(1, 5)")
    with db.transaction():
        assert db.execute(claim).fetchall() == [(1,), (2,)]
        assert rival.execute(claim).fetchall() == [(3,), (4,)]


def test_competing_workers_claim_each_job_once(database: Server) -> None:
    claim = """UPDATE item SET name = 'done' WHERE id IN (
                   SELECT id FROM item WHERE name <> 'done' ORDER BY id LIMIT 2
                   FOR UPDATE SKIP LOCKED) RETURNING id"""

    def work(worker: int) -> list[int]:
        done: list[int] = []
        with psycopg.connect(database.url, autocommit=True) as db:
            while jobs := db.execute(claim).fetchall():
                assert len(jobs) <= 2
                done += [job for job, in jobs]
        return done

    database.sql("INSERT INTO item SELECT generate_series(0, 599)")
    with ThreadPoolExecutor(6) as pool:
        assert sorted(sum(pool.map(work, range(6)), [])) == list(range(600))


def test_notifications_wait_for_both_transactions(db: Connection, rival: Connection) -> None:
    heard: list[str] = []
    db.add_notify_handler(lambda notification: heard.append(notification.payload))
    db.execute("LISTEN jobs")
    with db.transaction():
        rival.execute("BEGIN; NOTIFY jobs, 'undone'; ROLLBACK; NOTIFY jobs, 'work'")
        db.execute("SELECT 1")
        assert heard == []
    db.execute("SELECT 1")
    assert heard == ["work"]


@pytest.mark.parametrize("reset", [
    "DISCARD ALL", "SELECT pg_advisory_unlock_all(); CLOSE ALL; UNLISTEN *; RESET ALL"])
def test_a_pool_can_clean_a_connection(db: Connection, rival: Connection, reset: str) -> None:
    db.execute("""SET application_name = 'used'; LISTEN jobs; SELECT pg_advisory_lock(1);
                  DECLARE held CURSOR WITH HOLD FOR SELECT 1""")
    with pytest.raises(psycopg.errors.ActiveSqlTransaction), db.transaction():
        db.execute("DISCARD ALL")
    db.execute(reset)
    assert value(rival, "SELECT pg_try_advisory_lock(1)")
    assert value(db, "SHOW application_name") == ""
    assert db.execute("SELECT pg_listening_channels()").fetchall() == []
    with pytest.raises(psycopg.errors.InvalidCursorName):
        db.execute("FETCH held")


@pytest.mark.parametrize("sslmode", ["disable", "require"])
def test_psycopg2(database: Server, sslmode: str) -> None:
    with closing(psycopg2.connect(database.url, sslmode=sslmode)) as db:
        cursor = db.cursor()
        assert psycopg2.extras.register_composite("pair", cursor).attnames == ["number", "label"]
        for case in NATIVE_CASES:
            cursor.execute(f"SELECT %s::{case.type}", [case.text])
            if case.type not in ("json", "jsonb", "jsonb[]"):
                cursor.execute(f"SELECT concat((%s)::{case.type})", cursor.fetchone())
                assert cursor.fetchone() == (case.text,)

        psycopg2.extras.execute_values(cursor, "INSERT INTO item VALUES %s", [(1, "a"), (2, "b")])
        cursor.copy_from(io.StringIO("3\tc\n"), "item")
        cursor.execute("SAVEPOINT before")
        with pytest.raises(psycopg2.errors.NotNullViolation) as failure:
            cursor.execute("INSERT INTO item VALUES (4, %s)", [None])
        assert failure.value.diag.column_name == "name"
        cursor.execute("ROLLBACK TO before; LISTEN jobs")
        with db.cursor("named") as named:
            named.itersize = 2
            named.execute("SELECT name FROM item ORDER BY id")
            assert [name for name, in named] == ["a", "b", "c"]
        db.commit()

        database.sql("NOTIFY jobs, 'work'")
        while not db.notifies:
            assert select.select([db], [], [], PATIENCE_SECONDS)[0]
            db.poll()
        assert db.notifies[0].payload == "work"
        with cancelling(db.cancel), pytest.raises(psycopg2.errors.QueryCanceled):
            cursor.execute("SELECT pg_sleep(600)")


async def asyncpg_types(db: asyncpg.Connection) -> None:
    for case in NATIVE_CASES:
        native = await db.fetchval(f"SELECT $1::text::{case.type}", case.text)
        assert await db.fetchval(f"SELECT concat($1::{case.type})", native) == case.text


async def asyncpg_work(db: asyncpg.Connection) -> None:
    await db.executemany("INSERT INTO item VALUES ($1, $2)", [(n, "a") for n in range(100)])
    await db.copy_records_to_table("item", records=[(n, "b") for n in range(100, 200)])
    async with db.transaction(isolation="serializable"):
        with pytest.raises(asyncpg.UniqueViolationError) as failure:
            async with db.transaction():
                await db.execute("INSERT INTO item VALUES (200), (0)")
        assert failure.value.detail == "Key (id)=(0) already exists."
        rows = db.cursor("SELECT id FROM item ORDER BY id", prefetch=30)
        assert [row["id"] async for row in rows] == list(range(200))

    for change, width in ("ADD extra int", 3), ("DROP extra", 2):
        await db.execute(f"ALTER TABLE item {change}")
        assert len(await db.fetchrow("SELECT * FROM item")) == width

    heard: asyncio.Queue[str] = asyncio.Queue()

    def listener(*event: Any) -> None:
        heard.put_nowait(event[-1])

    await db.add_listener("jobs", listener)
    await db.execute("SELECT pg_notify($1, $2)", "jobs", "work")
    assert await heard.get() == "work"
    await db.remove_listener("jobs", listener)
    with pytest.raises(asyncio.TimeoutError):
        await db.execute("SELECT pg_sleep(30)", timeout=0.5)


@pytest.mark.parametrize("ssl, work", [("disable", asyncpg_types), ("require", asyncpg_work)])
def test_asyncpg(database: Server, ssl: str,
                 work: Callable[[asyncpg.Connection], Awaitable[None]]) -> None:
    async def main() -> None:
        async with asyncpg.create_pool(database.url, ssl=ssl, min_size=1, max_size=1) as pool:
            async with pool.acquire() as db:
                await db.execute("SET application_name = 'borrowed'")
                await work(db)
            assert await pool.fetchval("SHOW application_name") == ""

    asyncio.run(main())
