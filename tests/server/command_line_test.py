"""Starting, refusing to start, and stopping."""
import os
import re
import stat
from pathlib import Path

import psycopg
import pytest

from conftest import Launch
from harness import Server
from program import run_loxo, serving
from wire import Wire, query


def refusal(*arguments: object) -> str:
    result = run_loxo(*arguments)
    assert result.returncode in (1, 2)
    (line,) = result.stderr.splitlines()
    return line


def test_help_and_version() -> None:
    assert "--data DIR" in run_loxo("--help").stdout
    assert re.fullmatch(r"loxo \d+\.\d+\.\d+\n", run_loxo("--version").stdout)


@pytest.mark.parametrize("arguments, named", [
    ("", "--data"), ("--dta x", "--dta"), ("--temp --port", "--port"), ("chekc", "chekc"),
    ("--temp --port many", "many"), ("--temp -c work_mem", "NAME=VALUE"),
    ("--temp -c wrok_mem=1MB", "wrok_mem"), ("--temp --data x", "--temp"),
    ("--temp -c ssl_cert_file=x.pem", "ssl_key_file"),
    ("--temp -c ssl_cert_file=missing.pem -c ssl_key_file=missing.key", "missing.pem")])
def test_a_mistake_is_named(arguments: str, named: str) -> None:
    assert named in refusal(*arguments.split())


def test_a_port_in_use_is_explained_and_creates_nothing(server: Server, tmp_path: Path) -> None:
    assert "already in use" in refusal("--data", tmp_path / "new", "--port", server.port)
    assert not (tmp_path / "new").exists()


def test_a_folder_in_use_is_refused(server: Server) -> None:
    assert str(server.data) in refusal("--data", server.data, "--port", 0)
    assert str(server.data) in refusal("check", "--data", server.data)


def test_a_foreign_folder_is_left_alone(tmp_path: Path) -> None:
    (tmp_path / "thesis.txt").write_text("precious")
    assert str(tmp_path) in refusal("--data", tmp_path, "--port", 0)
    assert os.listdir(tmp_path) == ["thesis.txt"]


def test_check_creates_nothing(tmp_path: Path) -> None:
    assert "no data" in refusal("check", "--data", tmp_path)
    assert os.listdir(tmp_path) == []


def test_a_generated_password_is_shown_while_it_is_right(tmp_path: Path) -> None:
    data = tmp_path / "data"
    with serving("--data", data, "--port", 0) as url, psycopg.connect(url) as link:
        password = link.info.password
        link.execute("create table kept (id int)")
    for path in data, *data.rglob("*"):
        assert stat.S_IMODE(path.stat().st_mode) & 0o077 == 0
    with serving("--data", data, "--port", 0) as url, psycopg.connect(url) as link:
        assert link.info.password == password
        assert link.execute("select * from kept").fetchall() == []
        link.execute("alter role postgres password 'chosen'")
    with serving("--data", data, "--port", 0) as url:
        assert url.startswith("postgresql://postgres@")
        psycopg.connect(url, password="chosen").close()


def test_the_first_account_comes_from_the_environment(tmp_path: Path) -> None:
    with serving("--data", tmp_path / "data", "--port", 0, POSTGRES_USER="the owner",
                 POSTGRES_DB="shop", POSTGRES_PASSWORD="pass\u00adw\u00f6rd") as url:
        assert "pass" not in url
        with psycopg.connect(url, password="passwo\u0308rd") as link:
            assert link.execute("select current_user, current_database()").fetchall() == [
                ("the owner", "shop")]


def test_a_temporary_server_leaves_nothing(tmp_path: Path) -> None:
    with serving("--temp", TMPDIR=str(tmp_path)) as url, psycopg.connect(url) as link:
        assert link.execute("select 1").fetchall() == [(1,)]
        assert len(os.listdir(tmp_path)) == 1
    assert os.listdir(tmp_path) == []


def test_shutdown_tells_every_client_and_keeps_only_commits(launch: Launch) -> None:
    server = launch()
    idle, holder, waiter, deaf, writer, stranger = clients = [Wire(server.port) for _ in range(6)]
    for client in clients[:-1]:
        client.log_in(server.password)
    idle.run("create table t (id int primary key)")
    holder.run("begin; insert into t values (0)")
    waiter.send(query("begin; insert into t values (0); select pg_sleep(600)"))
    deaf.send(query("select repeat('x', 1000) from generate_series(1, 1000000)"))
    writer.run("insert into t values (1)")
    writer.send(*(query(f"insert into t values ({n})") for n in range(2, 500)))
    server.stop()
    for client in idle, holder, waiter:
        assert client.until_closed().sqlstate == "57P01"
    assert stranger.until_closed().sqlstate == "57P03"
    acknowledged = 1 + len(writer.until_closed().tags)
    for client in clients:
        client.close()
    assert run_loxo("check", "--data", server.data).returncode == 0
    server.start()
    with Wire(server.port) as client:
        client.log_in(server.password)
        assert client.run("select min(id), count(*) from t").rows == [[b"1", b"%d" % acknowledged]]
