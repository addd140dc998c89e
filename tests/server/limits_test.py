"""Each limit refuses clearly, and gives way again once there is room."""
from conftest import Launch
from wire import Wire, query


def run_numbered(client: Wire, sql: str, count: int) -> None:
    for first in range(0, count, 50):
        client.run(";".join(sql.format(n) for n in range(first, first + 50)))


def test_open_cursors_are_limited(client: Wire) -> None:
    client.run("begin")
    run_numbered(client, "declare c{} cursor for select", 4000)
    client.run("savepoint full_up")
    refusal = client.ask(query("declare one_more cursor for select"))
    assert refusal.sqlstate == "54000" and "4000 open cursors" in refusal.error["M"]
    client.run("rollback to full_up; close c0; declare one_more cursor for select")


def test_prepared_statements_are_limited(client: Wire) -> None:
    run_numbered(client, "prepare s{} as select", 10000)
    refusal = client.ask(query("prepare one_more as select"))
    assert refusal.sqlstate == "54000" and "10000 prepared statements" in refusal.error["M"]
    client.run("deallocate s0; prepare one_more as select")
    client.run("execute s1; execute s9999")
    assert client.ask(query("execute s0")).sqlstate == "26000"
    client.run("deallocate all")
    assert client.value("select count(*) from pg_prepared_statements") == "0"


def test_queries_share_one_budget_of_memory(launch: Launch) -> None:
    server = launch(max_total_query_memory="50MB")
    large = "select length(repeat('x', n)) from (values (30000000), (1)) v (n) order by 1 desc"
    with Wire(server.port) as holder, Wire(server.port) as other:
        holder.log_in(server.password)
        other.log_in(server.password)
        holder.run("begin; declare c cursor for"
                   " select repeat('x', n) = '' from (values (30000000), (1)) v (n); fetch c")
        refusal = other.ask(query(large))
        assert refusal.sqlstate == "53200" and "max_total_query_memory" in refusal.error["D"]
        assert other.value("select count(*) from generate_series(1, 10)") == "10"
        holder.run("rollback")
        assert other.run(large).rows == [[b"30000000"], [b"1"]]


def test_a_type_that_doubles_at_each_level_can_be_sorted(client: Wire) -> None:
    client.run("begin; create type twice0 as (n int);" + ";".join(
        f"create type twice{n + 1} as (a twice{n}, b twice{n})" for n in range(60)))
    assert client.run("select null::twice60 order by 1").rows == [[None]]
