"""kill -9 under load. LOXO_KILL_ROUNDS sets the number of rounds, and LOXO_KILL_SEED the dice."""
import itertools
import os
import random
import resource
import threading
import time
from concurrent.futures import ThreadPoolExecutor

from conftest import Launch
from harness import Server
from program import run_loxo
from wire import PATIENCE_SECONDS, SYNC, Wire, extended, query

CLIENTS, ACCOUNTS, BRANCHES = 8, 2000, 3

SCHEMA = f"""
    create table accounts (id int primary key, balance bigint, filler text);
    create table branches (id int primary key, balance bigint);
    create table history (id bigint primary key, delta int);
    insert into accounts select n, 0, repeat('x', 80) from generate_series(1, {ACCOUNTS}) n;
    insert into branches select n, 0 from generate_series(1, {BRANCHES}) n"""


def transfer(client: Wire, chance: random.Random, number: int) -> bool:
    """Whether the server acknowledged the commit."""
    delta = chance.randint(1, 5000)
    steps = [f"update accounts set balance = balance + {delta} where id = "
             f"{chance.randint(1, ACCOUNTS)}",
             f"update branches set balance = balance + {delta} where id = "
             f"{chance.randint(1, BRANCHES)}",
             f"insert into history values ({number}, {delta})"]
    requests = chance.choice([[query(sql) for sql in ["begin", *steps, "commit"]],
                              [query(";".join(steps))],
                              [b"".join(map(extended, steps)) + SYNC]])
    for request in requests:
        try:
            reply = client.ask(request)
        except ConnectionError:
            return False
        assert not reply.error
        if not reply.kinds.endswith("Z"):
            return False
    return True


def kill_under_load(server: Server, chance: random.Random, first_number: int) -> set[int]:
    acknowledged: set[int] = set()
    wanted = chance.randint(50, 600)
    enough = threading.Event()

    def work(client: Wire, seed: float, start: int) -> None:
        own_chance = random.Random(seed)
        try:
            for number in itertools.count(start, CLIENTS):
                if not transfer(client, own_chance, number):
                    return
                acknowledged.add(number)
                if len(acknowledged) >= wanted:
                    enough.set()
        finally:
            enough.set()
            client.close()

    *clients, keeper = (Wire(server.port) for _ in range(CLIENTS + 1))
    for client in *clients, keeper:
        client.log_in(server.password)
    with keeper, ThreadPoolExecutor(CLIENTS) as threads:
        workers = [threads.submit(work, client, chance.random(), first_number + index)
                   for index, client in enumerate(clients)]
        enough.wait()
        if chance.random() < 0.5:
            keeper.send(query("checkpoint"))
        time.sleep(chance.random() * 0.02)
        server.kill()
        for worker in workers:
            worker.result()
    assert len(acknowledged) >= wanted
    return acknowledged


def test_a_killed_server_keeps_every_acknowledged_commit_and_no_partial_one(launch: Launch) -> None:
    seed = int(os.environ.get("LOXO_KILL_SEED", random.randrange(1 << 32)))
    print(f"LOXO_KILL_SEED={seed}")
    chance = random.Random(seed)
    server = launch()
    with Wire(server.port) as client:
        client.log_in(server.password)
        client.run(SCHEMA)
    committed: set[int] = set()
    for round_number in range(int(os.environ.get("LOXO_KILL_ROUNDS", 3))):
        committed |= kill_under_load(server, chance, round_number << 32)
        server.start()
        with Wire(server.port) as client:
            client.log_in(server.password)
            found = {int(row[0] or 0) for row in client.run("select id from history").rows}
            assert committed <= found
            assert len(found - committed) <= CLIENTS
            assert (client.value("select sum(balance) from accounts") ==
                    client.value("select sum(balance) from branches") ==
                    client.value("select sum(delta) from history"))
        committed = found
        server.kill()
        check = run_loxo("check", "--data", server.data)
        assert check.returncode == 0, check.stdout + check.stderr
        server.start()


def limit_files(server: Server, most_bytes: int) -> None:
    assert server.process
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE,
                     (most_bytes, resource.RLIM_INFINITY))


def test_a_commit_is_not_acknowledged_until_the_log_has_it(launch: Launch) -> None:
    server = launch()
    with Wire(server.port) as client:
        client.log_in(server.password)
        client.run("create table t (id int)")
        limit_files(server, 0)
        client.send(query("insert into t values (1)"))
        assert not client.has_spoken(0.3)
        limit_files(server, resource.RLIM_INFINITY)
        assert client.until().tags == ["INSERT 0 1"]

        limit_files(server, 0)
        client.send(query("insert into t values (2)"))
        assert not client.has_spoken(0.3)
        assert server.process
        server.process.terminate()
        reply = client.until_closed()
        assert (reply.kinds, reply.sqlstate) == ("E", "58030")
    assert server.process.wait(PATIENCE_SECONDS) == 1
    server.start()
    assert server.sql("select id from t") == "1"
