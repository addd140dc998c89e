"""DDL among several connections, across restarts, and on whole databases."""
import select
from concurrent.futures import ThreadPoolExecutor

from conftest import Connect, Launch, log_in
from program import run_loxo
from wire import Wire, query


def start_waiting(client: Wire, sql: str) -> None:
    client.send(query(sql))
    assert not select.select([client.socket], [], [], 0.1)[0]


def test_second_creation_of_a_name_waits_for_the_first(connect: Connect) -> None:
    first, second, third = connect(), connect(), connect()
    first.run("begin; create table contested (a int)")
    start_waiting(second, "create table contested (b int)")
    start_waiting(third, "create table if not exists contested (c int)")
    first.run("commit")
    assert second.until().sqlstate == "42P07"
    assert third.until().tags == ["CREATE TABLE"]


def test_drop_waits_for_whoever_has_come_to_depend_on_it(connect: Connect) -> None:
    user, dropper = connect(), connect()
    user.run("create type wanted as enum ('a')")
    user.run("begin; create table wanting (w wanted)")
    start_waiting(dropper, "drop type wanted")
    user.run("commit")
    assert dropper.until().sqlstate == "2BP01"


def test_transactions_that_change_different_objects_both_keep_their_changes(
        connect: Connect) -> None:
    first, second = connect(), connect()
    first.run("begin; create table mine as select 1 a")
    second.run("begin; create table yours as select 2 a")
    assert connect().ask(query("table mine")).sqlstate == "42P01"
    second.run("commit")
    first.run("commit")
    assert connect().value("select mine.a + yours.a from mine, yours") == "3"


def test_cached_plan_follows_a_change_of_definition(connect: Connect) -> None:
    reader, changer = connect(), connect()
    changer.run("create domain small as int; create view answer as select 7::small a")
    assert reader.value("select a from answer") == "7"
    changer.run("alter domain small add check (value < 5)")
    assert reader.ask(query("select a from answer")).sqlstate == "23514"


def test_connections_never_draw_the_same_value(connect: Connect) -> None:
    clients = [connect() for _ in range(4)]
    clients[0].run("create sequence drawn")

    def draw(client: Wire) -> list[int]:
        return [int(client.value("select nextval('drawn')")) for _ in range(200)]

    with ThreadPoolExecutor(len(clients)) as pool:
        assert sorted(sum(pool.map(draw, clients), [])) == list(range(1, 801))


def test_crash_keeps_committed_definitions_and_nothing_else(launch: Launch) -> None:
    server = launch()
    wide = ", ".join(f"column_{n} int default {n}" for n in range(1000))
    server.sql(f"""create table wide ({wide}); insert into wide default values;
                   create table kept (id serial primary key); insert into kept default values;
                   alter table kept add note text default 'old'; create view v as table kept""")
    with log_in(server) as client:
        client.run("create temp table scratch as select 1; create index on scratch ((1))")
        schema = client.value("select (current_schemas(true))[1]")
        client.run("begin; drop view v; truncate kept; create table lost (a int)")
        server.sql("checkpoint")
        server.kill()
    server.start()
    assert server.sql("table v; select column_999 from wide") == "1|old\n999"
    assert int(server.sql("insert into kept default values returning id")) > 1
    assert server.sql(f"select to_regclass('lost'), to_regclass('{schema}.scratch')") == "|"


def test_temporary_table_is_private(connect: Connect) -> None:
    owner, other = connect(), connect()
    owner.run("create temp table private as select 1 a")
    other.run("create temp table private as select 2 a")
    assert [client.value("table private") for client in (owner, other)] == ["1", "2"]
    schema = owner.value("select (current_schemas(true))[1]")
    assert other.ask(query(f"table {schema}.private")).sqlstate == "0A000"


def test_scratch_database_is_used_beside_the_first(connect: Connect, table: str) -> None:
    first = connect()
    first.run("create database shadow")
    shadow = connect(database="shadow")
    shadow.run(f"create table {table} as select 1 id")
    assert [each.value(f"select count(*) from {table}") for each in (first, shadow)] == ["0", "1"]
    shadow.close()
    assert first.run("drop database shadow").tags == ["DROP DATABASE"]


def test_database_is_copied_while_in_use_and_then_goes_its_own_way(launch: Launch) -> None:
    server = launch()
    server.sql("create database origin")
    with log_in(server, database="origin") as origin:
        origin.run("""create table t (id serial primary key, body text);
                      insert into t (body) select repeat(md5(g::text), g * g)
                      from generate_series(1, 40) g""")
        origin.run("begin; delete from t")
        server.sql("create database copy template origin")
        origin.run("commit")
        server.sql("drop database origin with (force)")
    server.kill()
    server.start()
    server.sql("alter database copy rename to moved")
    with log_in(server, database="moved") as moved:
        assert moved.value("select length(body) from t where id = 40") == "51200"
        moved.run("insert into t (body) values ('new')")
        assert moved.value("select count(distinct id) from t") == "41"
        assert moved.ask(query("drop database moved")).sqlstate == "55006"
    assert log_in(server, database="origin").greeting.sqlstate == "3D000"


def test_concurrent_index_build_lets_writers_pass_and_misses_none(launch: Launch) -> None:
    server = launch()
    server.sql("""create table t (id int primary key, tag int);
                  insert into t select g, g from generate_series(1, 20000) g""")
    builder, straggler, writer = log_in(server), log_in(server), log_in(server)
    straggler.run("begin; insert into t values (0, 0)")
    start_waiting(builder, "create unique index concurrently by_tag on t (tag)")
    writer.run("update t set tag = -1 where id = 1")
    straggler.run("commit")

    def write_until_built(step: int) -> None:
        rounds = 0
        while not select.select([builder.socket], [], [], 0)[0]:
            rounds += 1
            key = rounds * step % 20000 + 1
            writer.run(f"""update t set tag = tag + 20000 where id = {key};
                           delete from t where id = {key + 1};
                           insert into t values ({key + 1}, {key + 1})""")
        assert not builder.until().error

    write_until_built(7919)
    builder.send(query("reindex table concurrently t"))
    write_until_built(6007)
    assert writer.ask(query("insert into t values (-1, 0)")).sqlstate == "23505"
    server.stop()
    assert run_loxo("check", "--data", server.data).returncode == 0


def test_failed_concurrent_build_leaves_an_index_that_can_be_rebuilt(client: Wire) -> None:
    client.run("create table doubled as select 1 a from generate_series(1, 2)")
    build = query("create unique index concurrently single on doubled (a)")
    assert client.ask(build).sqlstate == "23505"
    assert client.value("select count(*) from doubled where a = 1") == "2"
    client.run("delete from doubled; insert into doubled values (1)")
    client.run("reindex index concurrently single")
    assert client.ask(query("insert into doubled values (1)")).sqlstate == "23505"


def test_start_after_a_crash_drops_what_needed_temporary_objects(launch: Launch) -> None:
    server = launch()
    with log_in(server) as client:
        client.run("""create type pg_temp.brief as enum ('a');
                      create table lasting as select 1 kept, 'a'::brief lost""")
        assert client.ask(query("create database twin template postgres")).sqlstate == "55006"
        server.kill()
    server.start()
    assert server.sql("table lasting") == "1"


def test_stored_expressions_never_run_with_more_than_their_owners_rights(launch: Launch) -> None:
    server = launch()
    server.sql("""
        create role plain; grant create on schema public to plain; set role plain;
        create function guard(n int) returns int immutable language plpgsql as $$ begin
            if current_user <> 'plain' then raise 'running as %', current_user; end if;
            return n; end $$;
        create domain guarded as int check (guard(value) > 0);
        create view v as select '{1}'::guarded[];
        create table t as select 1 n; create index by_guard on t (guard(n));
        table v; alter view v rename to w; alter table t add exclude (guard(n) with =);
        reset role; reindex table t; reindex index concurrently by_guard; cluster t using by_guard;
    """)
