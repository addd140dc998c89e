"""pg_dumpall carries roles, grants, policies and extensions to PostgreSQL and back."""
import re

from harness import Loxo, Postgres, Server

SCHEMA = """
create user ann password 'secret' valid until '2040-01-01 00:00+00' connection limit 5;
create user bob noinherit createdb;
create role staff;
grant staff to ann with admin option;
grant pg_read_all_data to bob;
alter role ann set work_mem = '5MB';
grant set on parameter session_replication_role to ann;
create database shop owner ann;
alter database shop set timezone = 'Asia/Tokyo';
alter role bob in database shop set search_path = app, public;
revoke connect on database shop from public;
\\c shop
create schema app authorization ann;
create extension citext;
create extension pgcrypto schema app;
create extension "uuid-ossp";
create extension btree_gist;
alter default privileges for role ann in schema app grant select on tables to staff;
alter default privileges for role ann revoke execute on functions from public;
set role ann;
create table app.account (
    id uuid primary key default uuid_generate_v4(),
    email citext unique check (email <> 'root' and email like '%@%'),
    hash bytea default app.digest('', 'sha1'),
    holder name);
insert into app.account (email, holder) values ('Ann@example.org', 'ann');
create view app.ann as select id from app.account where email = 'ANN@example.org';
create function app.is_holder(name) returns bool language sql stable security definer
    as 'select $1 = session_user';
grant update (email), insert on app.account to bob with grant option;
grant usage on schema app to bob;
alter table app.account enable row level security, force row level security;
create policy own on app.account to staff, bob using (app.is_holder(holder));
create policy named on app.account as restrictive for insert with check (email is not null);
set role bob;
grant insert on app.account to staff;
"""


def dump(server: Server) -> list[str]:
    """Without comments, and without what concerns only the server's own superuser."""
    noise = re.compile(r"$|--|\\(un)?restrict|(CREATE|ALTER) ROLE postgres\b")
    return [line for line in server.run("pg_dumpall").stdout.splitlines() if not noise.match(line)]


def test_a_dump_is_the_same_on_both_sides() -> None:
    with Postgres() as postgres, Loxo() as first, Loxo() as second:
        first.sql(SCHEMA)
        original = dump(first)
        postgres.sql("\n".join(original))
        returned = dump(postgres)
        assert returned == original
        second.sql("\n".join(returned))
        assert dump(second) == original
        assert second.sql("\\c shop\nselect count(*) from app.account "
                          "where email = 'ann@EXAMPLE.org'") == "1"
