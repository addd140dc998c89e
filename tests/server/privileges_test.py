"""What one connection does to roles, grants and policies binds the others at once."""
import itertools
from typing import Iterator

import pytest

from conftest import Connect
from harness import Server
from wire import SYNC, Reply, Wire, bind, execute, parse, query

PASSWORD = "open sesame"
role_numbers = itertools.count()


@pytest.fixture
def role(client: Wire, table: str) -> str:
    """A new role that may do anything to `table`, which has two rows."""
    name = f"role{next(role_numbers)}"
    client.run(f"create user {name} password '{PASSWORD}'; grant all on {table} to {name};"
               f"insert into {table} values (1, 'open'), (2, 'hidden')")
    return name


@pytest.fixture
def user(server: Server, role: str) -> Iterator[Wire]:
    with Wire(server.port) as wire:
        assert wire.log_in(PASSWORD, user=role, database="postgres").kinds.endswith("Z")
        yield wire


class Cached:
    """One query, run often enough to be cached in each of the ways that plans are kept."""

    def __init__(self, wire: Wire, sql: str) -> None:
        self.wire, self.sql = wire, sql
        assert not wire.ask(parse(sql, "named"), SYNC).error
        wire.run(f"prepare by_sql as {sql};"
                 f"create function pg_temp.in_sql() returns setof text language sql as $${sql}$$;"
                 "create function pg_temp.in_plpgsql() returns setof text language plpgsql as "
                 f"$$begin return query {sql}; end$$")
        for _ in range(8):
            assert not any(reply.error for reply in self.run())

    def run(self) -> list[Reply]:
        texts = [self.sql, "execute by_sql", "select pg_temp.in_sql()",
                 "select pg_temp.in_plpgsql()"]
        return [self.wire.ask(bind(statement="named"), execute(), SYNC),
                *(self.wire.ask(query(text)) for text in texts)]

    def outcomes(self) -> set[object]:
        return {reply.sqlstate or len(reply.rows) for reply in self.run()}


@pytest.mark.parametrize("sql", ["select note from {} where id = 2",
                                 "update {} set note = note where id = 2 returning note"])
def test_a_revoked_privilege_stops_a_cached_plan(client: Wire, user: Wire, role: str, table: str,
                                                 sql: str) -> None:
    cached = Cached(user, sql.format(table))
    client.run(f"begin; revoke select on {table} from {role}")
    assert cached.outcomes() == {1}
    client.run("commit")
    assert cached.outcomes() == {"42501"}
    client.run(f"create role {role}_group role {role}; grant select on {table} to {role}_group")
    assert cached.outcomes() == {1}
    client.run(f"alter role {role} noinherit")
    assert cached.outcomes() == {"42501"}


def test_a_revoked_privilege_stops_a_transaction_under_way(client: Wire, user: Wire, role: str,
                                                           table: str) -> None:
    user.run(f"begin isolation level repeatable read; table {table}")
    client.run(f"revoke all on {table} from {role}")
    assert user.ask(query(f"table {table}")).sqlstate == "42501"


def test_a_changed_policy_binds_a_cached_plan(client: Wire, user: Wire, role: str,
                                              table: str) -> None:
    cached = Cached(user, f"select note from {table}")
    for change, row_count in [(f"alter table {table} enable row level security", 0),
                              (f"create policy p on {table} using (true)", 2),
                              (f"alter policy p on {table} using (note = 'open')", 1),
                              (f"alter role {role} bypassrls", 2),
                              (f"alter role {role} nobypassrls", 1),
                              (f"drop policy p on {table}", 0)]:
        client.run(change)
        assert cached.outcomes() == {row_count}, change


def test_a_cached_plan_follows_the_role_and_its_settings(client: Wire, role: str,
                                                         table: str) -> None:
    client.run(f"alter table {table} enable row level security; create policy p on {table} "
               "using (id = current_setting('app.tenant')::int); set app.tenant = 1")
    cached = Cached(client, f"select note from {table}")
    client.run(f"set role {role}")
    assert cached.outcomes() == {1}
    client.run("set app.tenant = 3")
    assert cached.outcomes() == {0}
    client.run("set row_security = off")
    assert cached.outcomes() == {"42501"}


def test_errors_say_nothing_of_hidden_values(client: Wire, user: Wire, role: str,
                                             table: str) -> None:
    client.run(f"alter table {table} add check (id < 9), add unique (note);"
               f"revoke select on {table} from {role}; grant select (id) on {table} to {role}")
    statements = [f"update {table} set id = 9 where id = 2", f"update {table} set id = null",
                  f"insert into {table} values (3, 'hid' || 'den')"]
    errors = [user.ask(query(sql)).error for sql in statements]
    client.run(f"grant select on {table} to {role}; alter table {table} enable row level security;"
               f"create policy p on {table} using (id <> 2)")
    errors += [user.ask(query(sql)).error for sql in [
        statements[2], statements[2] + " on conflict (note) do update set id = 9"]]
    assert [error["C"] for error in errors] == ["23514", "23502", "23505", "23505", "42501"]
    assert "hidden" not in str(errors) and "open" not in str(errors)


def test_passwords_reach_neither_the_log_nor_other_users(server: Server, client: Wire,
                                                         user: Wire, role: str) -> None:
    client.run(f"grant pg_monitor to {role}")
    assert client.ask(query("create user 1 password 'swordfish'")).error
    client.run("create user whisperer password 'swordfish'")
    with Wire(server.port) as stranger:
        assert stranger.log_in("swordfish!", user="whisperer").sqlstate == "28P01"
    seen = user.run("select query from pg_stat_activity").rows
    assert [b"create user whisperer password <hidden>"] in seen
    assert "swordfish" not in str(seen) + server.log()


def test_a_role_is_kept_while_another_database_needs_it(client: Wire, connect: Connect) -> None:
    client.run("create role lodger")
    client.run("create database annex")
    annex = connect(database="annex")
    annex.run("create table bed (); begin; grant select on bed to lodger")
    client.send(query("drop role lodger"))
    assert not client.has_spoken()
    annex.run("commit")
    assert client.until().error["D"] == "1 object in database annex"
    annex.run("drop owned by lodger")
    client.run("drop role lodger")


def test_a_connection_outlives_its_role(client: Wire, user: Wire, role: str, table: str) -> None:
    client.run(f"drop owned by {role}; drop role {role}")
    for sql in [f"table {table}", "create temp table t ()", "create schema s", "create role r",
                "select current_user", "alter role current_user password 'p'"]:
        assert user.ask(query(sql)).sqlstate in ("42501", "42704"), sql
    assert user.value("select 1") == "1"


def test_stored_settings_apply_from_general_to_particular(server: Server, client: Wire,
                                                          role: str) -> None:
    client.run("create database tuned")
    for number, target in enumerate(["role all", "database tuned", f"role {role}",
                                     f"role {role} in database tuned"]):
        client.run(f"alter {target} set app.level = {number}")
        with Wire(server.port) as wire:
            wire.log_in(PASSWORD, user=role, database="tuned")
            assert wire.value("show app.level") == str(number)
    client.run("alter role all reset all")


def test_drop_owned_lifts_no_restriction(client: Wire, user: Wire, role: str, table: str) -> None:
    client.run(f"alter table {table} enable row level security;"
               f"create policy everyone on {table} using (true);"
               f"create policy limited on {table} as restrictive to {role} using (id = 1)")
    assert user.ask(query("drop owned by current_user")).sqlstate == "42501"
    assert user.value(f"select note from {table}") == "open"
