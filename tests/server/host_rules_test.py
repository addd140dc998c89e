"""Host rules, MD5 passwords and Unix-domain sockets."""
import getpass
import hashlib
import signal
import tempfile
import time
from pathlib import Path
from typing import Iterator

import pytest

from conftest import Launch
from harness import PATIENCE_SECONDS, Server
from program import run_loxo
from wire import Reply, Wire, message, startup, string

ADMINISTRATOR = "host all postgres 127.0.0.1/32 scram-sha-256\n"
ASKS_FOR_MD5, ASKS_FOR_SASL = 5, 10


@pytest.fixture
def folder() -> Iterator[Path]:
    """With a path that is short enough for a socket."""
    with tempfile.TemporaryDirectory(prefix="loxo-") as name:
        yield Path(name)


def launch_with_rules(launch: Launch, folder: Path, rules: str, **settings: object) -> Server:
    (folder / "rules").write_text(ADMINISTRATOR + rules)
    return launch(hba_file=folder / "rules", **settings)


def log_in(server: Server, user: str, password: str = "", database: str = "postgres") -> Reply:
    with Wire(server.port) as client:
        client.send(startup(user=user, database=database))
        client.greeting = client.until("R")
        if request_in(client.greeting) == ASKS_FOR_MD5:
            stored = hashlib.md5((password + user).encode()).hexdigest().encode()
            response = hashlib.md5(stored + client.greeting[0].body[4:]).hexdigest()
            client.send(message("p", string("md5" + response)))
        elif request_in(client.greeting) == ASKS_FOR_SASL:
            client.prove(password, None)
        return Reply(client.greeting + client.until())


def request_in(reply: Reply) -> int:
    return int.from_bytes(reply[0].body[:4], "big") if reply[0].kind == "R" else -1


def is_admitted(reply: Reply) -> bool:
    return reply.kinds.endswith("Z")


def test_the_first_rule_that_matches_decides(launch: Launch, folder: Path) -> None:
    server = launch_with_rules(launch, folder, """
        host      all       +barred      all                  reject  # even through a group
        host      all       ann          192.0.2.0/24         reject
        hostssl   all       ann          all                  reject
        host      sameuser  all          127.0.0.0 255.0.0.0  trust
        hostnossl postgres  ann, "all"   127.0.0.1/32 \\
                                                              scram-sha-256""")
    server.sql("""create role barred; create role interns in role barred;
                  create user ann password 'a'; create user bob password 'b' in role interns;
                  create user cy password 'c'; create database cy""")
    assert is_admitted(log_in(server, "ann", "a"))
    assert log_in(server, "ann", "wrong").sqlstate == "28P01"
    assert "rejects connection" in log_in(server, "bob", "b").error["M"]
    assert is_admitted(log_in(server, "cy", database="cy"))
    assert log_in(server, "cy", "c").error["M"] == (
        'no pg_hba.conf entry for host "127.0.0.1", user "cy", database "postgres", no encryption')
    assert server.sql("select line_number, user_name, netmask from pg_hba_file_rules "
                      "where line_number > 5") == "6|{all}|255.0.0.0\n7|{ann,all}|255.255.255.255"


def test_md5_is_used_only_where_allowed_and_stored(launch: Launch, folder: Path) -> None:
    server = launch_with_rules(launch, folder, "host postgres all all md5\n"
                                               "host all all all scram-sha-256\n")
    server.sql("create user recent password 'pw';"
               "set password_encryption = md5; create user dated password 'pw'")
    dated, recent = log_in(server, "dated", "pw"), log_in(server, "recent", "pw")
    assert is_admitted(dated) and request_in(dated) == ASKS_FOR_MD5
    assert is_admitted(recent) and request_in(recent) == ASKS_FOR_SASL
    assert log_in(server, "dated", "wrong").sqlstate == "28P01"
    assert log_in(server, "dated", "pw", "template1").sqlstate == "28P01"
    server.sql("alter user dated valid until '2001-01-01'")
    assert log_in(server, "dated", "pw").sqlstate == "28P01"


@pytest.mark.parametrize("encryption", ["md5", "scram-sha-256"])
def test_an_unknown_user_looks_like_a_wrong_password(launch: Launch, folder: Path,
                                                     encryption: str) -> None:
    server = launch_with_rules(launch, folder, "host all all all md5\n",
                               password_encryption=encryption)
    server.sql("create user ann password 'right'; create user cyd")
    known = log_in(server, "ann", "wrong")
    for user in "bob", "cyd":
        other = log_in(server, user, "")
        assert (other.kinds, request_in(other)) == (known.kinds, request_in(known))
        assert {**other.error, "M": other.error["M"].replace(user, "ann")} == known.error


@pytest.mark.parametrize("line", [
    "hots all all all trust", "host all all trust", "host all all 127.0.0.1/33 trust",
    "host all all 127.0.0.1 ffff:: trust", "host all all all ldap", "host all @users all trust",
    'host all "ann all trust', "hostssl all all all trust clientcert=verify-full",
    "host all all all peer", "host all all,"])
def test_a_rule_that_is_not_understood_stops_the_start(folder: Path, line: str) -> None:
    (folder / "rules").write_text(ADMINISTRATOR + line)
    result = run_loxo("--data", folder / "data", "--port", 0, "-c", f"hba_file={folder}/rules")
    assert result.returncode == 1 and "line 2" in result.stderr
    assert not (folder / "data").exists()


def test_rules_are_reloaded_unless_the_file_is_bad(launch: Launch, folder: Path) -> None:
    server = launch_with_rules(launch, folder, "")
    server.sql("create user ann")
    (folder / "rules").write_text(ADMINISTRATOR + "host all ann all trust\nnonsense\n")
    assert server.sql("select pg_reload_conf()") == "f"
    assert server.sql("select line_number from pg_hba_file_rules where error is not null") == "3"
    assert not is_admitted(log_in(server, "ann"))

    (folder / "rules").write_text(ADMINISTRATOR + "host all ann all trust\n")
    assert server.process
    server.process.send_signal(signal.SIGHUP)
    deadline = time.monotonic() + PATIENCE_SECONDS
    while "reloaded the host rules" not in server.log() and time.monotonic() < deadline:
        time.sleep(0.01)
    assert is_admitted(log_in(server, "ann"))
    for sql in "select pg_reload_conf()", "table pg_hba_file_rules":
        assert "permission denied" in server.run("psql", "-U", "ann", "-c", sql, check=False).stderr


def test_a_unix_socket_needs_a_password_and_outlives_a_crash(launch: Launch, folder: Path) -> None:
    server = launch(unix_socket_directories=folder)
    server.kill()
    server.start()
    arguments = ["psql", "-XAtw", "-h", str(folder), "-c", "select inet_client_addr() is null"]
    assert server.run(*arguments).stdout == "t\n"
    refusal = server.run(*arguments, check=False, env=server.environment(PGPASSWORD="wrong"))
    assert "password authentication failed" in refusal.stderr
    server.stop()
    assert not list(folder.iterdir())


def test_peer_admits_only_the_role_of_the_same_name(launch: Launch, folder: Path) -> None:
    server = launch_with_rules(launch, folder, "local all all peer\n",
                               unix_socket_directories=folder)
    own = getpass.getuser()
    server.sql("create user stranger" + (f'; create user "{own}"' if own != server.user else ""))
    arguments = ["psql", "-XAtw", "-h", str(folder), "-c", "select current_user", "-U"]
    assert server.run(*arguments, own).stdout == own + "\n"
    assert "Peer authentication failed" in server.run(*arguments, "stranger", check=False).stderr
