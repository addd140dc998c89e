"""Each limit refuses clearly, and gives way again once there is room."""
from conftest import Launch
from wire import Wire, query


def test_open_cursors_are_limited(client: Wire) -> None:
    client.run("begin;" + "".join(f"declare c{n} cursor for select;" for n in range(10000)))
    client.run("savepoint full_up")
    refusal = client.ask(query("declare one_more cursor for select"))
    assert refusal.sqlstate == "54000" and "10000 open cursors" in refusal.error["M"]
    client.run("rollback to full_up; close c0; declare one_more cursor for select")


def test_prepared_statements_are_limited(client: Wire) -> None:
    client.run("".join(f"prepare s{n} as select;" for n in range(10000)))
    refusal = client.ask(query("prepare one_more as select"))
    assert refusal.sqlstate == "54000" and "10000 prepared statements" in refusal.error["M"]
    client.run("deallocate s0; prepare one_more as select")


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
