"""Foreign keys, upserts, exclusion constraints and moving rows, with several writers at once."""
import itertools
import random
from concurrent.futures import ThreadPoolExecutor
from typing import Callable, Optional

import pytest

from conftest import Connect
from wire import Wire, query

LEVELS = ["read committed", "repeatable read", "serializable"]
RETRY = {"40001", "40P01"}
WRITERS, ROUNDS = 4, 150

schema_numbers = itertools.count()


@pytest.fixture
def join(connect: Connect) -> Connect:
    """Logs in with a schema of the test's own."""
    schema = f"constraints{next(schema_numbers)}"
    connect().run(f"create schema {schema}")
    return lambda **parameters: connect(search_path=schema, **parameters)


def start_waiting(client: Wire, observer: Wire, sql: str) -> None:
    client.send(query(sql))
    while observer.value(f"select cardinality(pg_blocking_pids({client.id}))") == "0":
        assert not client.has_spoken(0.005), client.until()


def race(join: Connect, level: str, make: Callable[[random.Random], str]) -> list[Optional[str]]:
    """Runs random statements from several connections, and returns their SQLSTATEs."""
    clients = [join(default_transaction_isolation=level) for _ in range(WRITERS)]

    def write(seed: int) -> list[Optional[str]]:
        dice = random.Random(seed)
        return [clients[seed].ask(query(make(dice))).sqlstate for _ in range(ROUNDS)]

    with ThreadPoolExecutor(WRITERS) as pool:
        return [state for states in pool.map(write, range(WRITERS)) for state in states]


def create_family(client: Wire, options: str = "") -> None:
    client.run(f"""create table parent (id int primary key, note text);
                   create table child (id int references parent {options});
                   insert into parent values (1)""")


def test_a_new_child_holds_its_parent_but_not_its_other_columns(join: Connect) -> None:
    first, second = join(), join()
    create_family(first)
    first.run("begin; insert into child values (1)")
    second.run("update parent set note = 'free'")
    start_waiting(second, join(), "delete from parent")
    first.run("commit")
    assert second.until().sqlstate == "23503"


@pytest.mark.parametrize("level, ending, outcome", [
    ("read committed", "commit", "23503"), ("repeatable read", "commit", "40001"),
    ("read committed", "rollback", None), ("serializable", "rollback", None)])
def test_a_child_waits_for_its_parents_deletion(join: Connect, level: str, ending: str,
                                                outcome: Optional[str]) -> None:
    first, second = join(), join(default_transaction_isolation=level)
    create_family(first)
    first.run("begin; delete from parent")
    start_waiting(second, join(), "insert into child values (1)")
    first.run(ending)
    assert second.until().sqlstate == outcome


@pytest.mark.parametrize("options, outcome", [("", "23503"), ("on delete cascade", "40001"),
                                              ("on delete set null", "40001")])
def test_an_old_snapshot_cannot_orphan_a_newer_child(join: Connect, options: str,
                                                     outcome: str) -> None:
    first, second = join(), join()
    create_family(first, options)
    first.run("begin isolation level repeatable read; select from parent")
    second.run("insert into child values (1)")
    assert first.ask(query("delete from parent")).sqlstate == outcome


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize("options", ["initially deferred", "on update cascade on delete cascade"])
def test_racing_writers_leave_no_orphan(join: Connect, level: str, options: str) -> None:
    client = join()
    create_family(client, options)
    statements = ["insert into parent values ({0})", "insert into child values ({0})",
                  "delete from parent where id = {0}", "delete from child where id = {0}",
                  "update parent set id = {1} where id = {0}",
                  "update child set id = {1} where id = {0}"]
    orphans = "select 1 / (1 - sign(count(*))) from child where id not in (select id from parent)"
    states = race(join, level, lambda dice: orphans + ";" + dice.choice(statements).format(
        dice.randrange(4), dice.randrange(4)))
    assert None in states and set(states) <= {None, "23503", "23505"} | RETRY
    client.run(orphans)


@pytest.mark.parametrize("level", LEVELS)
@pytest.mark.parametrize("partitioned", [False, True])
def test_racing_upserts_lose_no_count(join: Connect, level: str, partitioned: bool) -> None:
    client = join()
    client.run("create table hits (id int primary key, n int)" + partitioned * """
               partition by list (id); create table few partition of hits for values in (1, 2, 3);
               create table rest partition of hits default""")
    states = race(join, level, lambda dice: f"""insert into hits values ({dice.randrange(60)}, 1)
                                                on conflict (id) do update set n = hits.n + 1""")
    assert set(states) <= ({None} if level == "read committed" else {None, "40001"})
    assert int(client.value("select sum(n) from hits")) == states.count(None)


@pytest.mark.parametrize("timing, conflict, errors", [
    ("", "", {"23P01"} | RETRY), ("initially deferred", "", {"23P01"} | RETRY),
    ("", "on conflict do nothing", set())])
def test_racing_bookings_never_overlap(join: Connect, timing: str, conflict: str,
                                       errors: set[str]) -> None:
    client = join()
    client.run(f"create table booking (r int4range, exclude using gist (r with &&) {timing})")
    overlaps = """select 1 / (1 - sign(count(*))) from booking a, booking b
                  where a.r && b.r and a.ctid <> b.ctid"""

    def book_or_cancel(dice: random.Random) -> str:
        start = dice.randrange(30)
        if dice.random() < 0.4:
            return f"{overlaps}; delete from booking where r @> {start}"
        return f"insert into booking values ('[{start},{start + dice.randrange(9)}]') {conflict}"

    states = race(join, "read committed", book_or_cancel)
    assert None in states and set(states) <= {None} | errors
    client.run(overlaps)


def test_only_an_overlapping_booking_waits(join: Connect) -> None:
    first, second = join(), join()
    first.run("create table booking (r int4range, exclude using gist (r with &&))")
    first.run("begin; insert into booking values ('[5,10)')")
    second.run("insert into booking values ('[1,5)'), ('[10,12)')")
    start_waiting(second, join(), "insert into booking values ('[9,10)')")
    first.run("rollback")
    assert second.until().sqlstate is None


def test_a_deferred_duplicate_waits_only_at_commit(join: Connect) -> None:
    first, second = join(), join()
    first.run("create table seat (n int unique initially deferred)")
    first.run("begin; insert into seat values (1)")
    second.run("begin; insert into seat values (1)")
    start_waiting(second, join(), "commit")
    first.run("commit")
    assert second.until().sqlstate == "23505"


@pytest.mark.parametrize("sql", ["update whole set n = n + 1", "delete from whole",
                                 "select from whole for update"])
def test_a_row_that_moved_to_another_partition_is_not_passed_over(join: Connect, sql: str) -> None:
    first, second = join(), join()
    first.run("""create table whole (k int, n int) partition by list (k);
                 create table one partition of whole for values in (1);
                 create table two partition of whole for values in (2);
                 insert into whole values (1, 0)""")
    first.run("begin; update whole set k = 2")
    start_waiting(second, join(), sql)
    first.run("commit")
    assert second.until().sqlstate == "40001"


def test_a_row_goes_to_the_partition_that_was_attached_while_it_waited(join: Connect) -> None:
    first, second = join(), join()
    first.run("""create table whole (k int) partition by list (k);
                 create table rest partition of whole default; create table one (k int)""")
    first.run("begin; alter table whole attach partition one for values in (1)")
    start_waiting(second, join(), "insert into whole values (1)")
    first.run("commit")
    assert second.until().sqlstate is None
    assert first.value("select tableoid::regclass from whole") == "one"


def test_an_error_shows_only_what_the_role_may_read(join: Connect) -> None:
    client = join()
    client.run("""create table pay (name text unique, salary int unique check (salary < 100));
                  insert into pay values ('a', 1), ('b', 2); create role pay_clerk;
                  grant select (name), update on pay to pay_clerk""")
    client.run(f"grant usage on schema {client.value('select current_schema')} to pay_clerk")

    def detail(sql: str) -> Optional[str]:
        reply = client.ask(query(f"set local role pay_clerk; {sql}"))
        assert reply.error["C"].startswith("23")
        return reply.error.get("D")

    assert detail("update pay set salary = 100") == "Failing row contains (name) = (a)."
    assert detail("update pay set name = 'b'") == "Key (name)=(b) already exists."
    assert detail("update pay set salary = 2") is None
    client.run("alter table pay enable row level security; create policy p on pay using (true)")
    assert detail("update pay set salary = 100") is None
    assert detail("update pay set name = 'b'") is None
