"""From the first packet to the first ReadyForQuery."""
import hashlib
import ssl
import struct
import subprocess
from pathlib import Path

import psycopg
import pytest

import wire
from conftest import Connect, Launch
from harness import Server
from wire import Wire


@pytest.fixture(scope="module")
def certificate(tmp_path_factory: pytest.TempPathFactory) -> Path:
    path = tmp_path_factory.mktemp("tls") / "server.pem"
    subprocess.run(["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj",
                    "/CN=localhost", "-out", path, "-keyout", path.with_suffix(".key")],
                   check=True, capture_output=True)
    return path


@pytest.fixture
def tls_server(launch: Launch, certificate: Path) -> Server:
    return launch(ssl_cert_file=certificate, ssl_key_file=certificate.with_suffix(".key"))


def test_declined_encryption_is_followed_by_an_ordinary_start(server: Server) -> None:
    with Wire(server.port) as client:
        for request in wire.GSS_REQUEST, wire.SSL_REQUEST:
            client.send(wire.packet(request))
            assert client.read(1) == b"N"
        assert client.log_in(server.password).status == "I"


def test_tls_may_follow_declined_gss_encryption(tls_server: Server) -> None:
    with Wire(tls_server.port) as client:
        client.send(wire.packet(wire.GSS_REQUEST))
        assert client.read(1) == b"N"
        client.start_tls()
        assert client.log_in(tls_server.password).status == "I"


@pytest.mark.parametrize("minor, options", [(2, []), (9999, ["_pq_.a", "_pq_.b"]), (0, ["_pq_.a"])])
def test_newer_protocols_are_negotiated_down(server: Server, minor: int,
                                             options: list[str]) -> None:
    with Wire(server.port) as client:
        greeting = client.log_in(server.password, wire.VERSION_3 + minor, None,
                                 **{name: "on" for name in options})
        names = b"".join(map(wire.string, options))
        assert greeting[0] == ("v", struct.pack("!ii", wire.VERSION_3, len(options)) + names)
        assert client.value("select 1") == "1"


def test_libpq_binds_to_the_channel_and_streams_through_it(tls_server: Server) -> None:
    with psycopg.connect(tls_server.url, sslmode="require", channel_binding="require") as link:
        assert link.pgconn.ssl_in_use
        link.execute("create table secret (line text)")
        with link.cursor().copy("copy secret from stdin") as copy:
            copy.write(("x" * 999 + "\n") * 3000)
        assert link.execute("select line from secret").fetchall() == [("x" * 999,)] * 3000
        assert link.execute("select %s::text", ["y" * 500_000]).fetchone() == ("y" * 500_000,)


def test_binding_to_another_certificate_is_refused(tls_server: Server, certificate: Path) -> None:
    right = hashlib.sha256(ssl.PEM_cert_to_DER_cert(certificate.read_text())).digest()
    for binding, sqlstate in (right, None), (None, None), (right[::-1], "28000"):
        with Wire(tls_server.port) as client:
            client.start_tls()
            greeting = client.log_in(tls_server.password, binding=binding)
            assert greeting[0].body[4:] == b"SCRAM-SHA-256-PLUS\0SCRAM-SHA-256\0\0"
            assert greeting.sqlstate == sqlstate


def test_plaintext_ahead_of_the_handshake_is_refused(tls_server: Server) -> None:
    with Wire(tls_server.port) as client:
        client.send(wire.packet(wire.SSL_REQUEST), wire.startup(user="postgres"))
        reply = client.until_closed()
        assert (reply.kinds, reply.sqlstate) == ("E", "08P01")


@pytest.mark.parametrize("user", ["postgres", "nobody"])
def test_an_unknown_user_looks_like_a_wrong_password(server: Server, user: str) -> None:
    salts = set()
    for _ in range(2):
        with Wire(server.port) as client:
            greeting = client.log_in("wrong", user=user)
        assert greeting.kinds == "RRE"
        assert greeting.error == {"S": "FATAL", "V": "FATAL", "C": "28P01",
                                  "M": f'password authentication failed for user "{user}"'}
        salts.add(greeting[1].body.split(b",", 1)[1])
    assert len(salts) == 1


def test_the_greeting_reports_what_drivers_need(client: Wire) -> None:
    settings = client.greeting.settings
    assert settings["server_version"].startswith("15.")
    assert settings["DateStyle"].startswith("ISO")
    assert settings.items() >= {
        "server_encoding": "UTF8", "client_encoding": "UTF8", "IntervalStyle": "postgres",
        "integer_datetimes": "on", "standard_conforming_strings": "on", "is_superuser": "on",
        "session_authorization": "postgres", "application_name": ""}.items()
    assert "TimeZone" in settings
    assert client.greeting.kinds.endswith("SKZ")


def test_a_setting_is_reported_when_set_and_when_undone(client: Wire) -> None:
    assert client.run("begin; set application_name = 'x'").settings == {"application_name": "x"}
    assert client.run("select 1").settings == {}
    assert client.run("rollback").settings == {"application_name": ""}


@pytest.mark.parametrize("undoing", ["rollback to s", "select 1 / 0", "commit", "reset all"])
def test_every_way_of_undoing_a_setting_is_reported(client: Wire, undoing: str) -> None:
    before = {"TimeZone": client.greeting.settings["TimeZone"]}
    client.run("begin; savepoint s")
    reply = client.ask(wire.extended("set local timezone = 'Asia/Tokyo'"), wire.SYNC)
    assert reply.settings == {"TimeZone": "Asia/Tokyo"}
    assert client.ask(wire.query(undoing)).settings == before


def test_the_startup_packet_sets_defaults(connect: Connect) -> None:
    assert connect(search_path="mine").value("reset search_path; show search_path") == "mine"
    client = connect(extra_float_digits="2", lock_timeout="7s",
                     options=r"-c search_path=a,\ b  -clock_timeout=1s --work-mem=5MB")
    client.run("set work_mem = '1MB'; reset all")
    assert [client.value(f"show {name}") for name in
            ("extra_float_digits", "lock_timeout", "search_path", "work_mem")] == [
        "2", "7s", "a, b", "5MB"]


@pytest.mark.parametrize("parameters, sqlstate", [
    ({"database": "missing"}, "3D000"), ({"no_such_setting": "1"}, "42704"),
    ({"work_mem": "plenty"}, "22023"), ({"options": "-x"}, "42601"), ({"user": ""}, "28000"),
    ({"replication": "database"}, "0A000")])
def test_a_bad_startup_packet_is_fatal(server: Server, parameters: dict[str, str],
                                       sqlstate: str) -> None:
    with Wire(server.port) as client:
        greeting = client.log_in(server.password, wire.VERSION_3, None, **parameters)
        assert (greeting.error["S"], greeting.sqlstate) == ("FATAL", sqlstate)
        assert client.read(1) == b""


def test_the_version_can_be_parsed(client: Wire) -> None:
    assert client.value("select version()").startswith("PostgreSQL 15.")
    assert int(client.value("select current_setting('server_version_num')")) // 10000 == 15


def test_a_silent_stranger_is_dismissed_but_a_silent_user_is_not(launch: Launch) -> None:
    server = launch(authentication_timeout="1s")
    with Wire(server.port) as user, Wire(server.port) as stranger:
        user.log_in(server.password)
        stranger.send(wire.startup(user="postgres"))
        assert stranger.until_closed().kinds == "RE"
        assert user.value("select 1") == "1"


def test_connections_are_limited(launch: Launch) -> None:
    server = launch(max_connections=1)
    with Wire(server.port) as first, Wire(server.port) as second:
        first.log_in(server.password)
        assert second.log_in(server.password).sqlstate == "53300"
        first.send(wire.message("X"))
        first.until_closed()
    with Wire(server.port) as third:
        assert third.log_in(server.password).status == "I"


@pytest.mark.parametrize("limit_loopback, sqlstate", [("on", "53300"), ("off", None)])
def test_each_address_is_limited(launch: Launch, limit_loopback: str, sqlstate: str | None) -> None:
    server = launch(limit_loopback=limit_loopback, max_connections_per_address=1,
                    max_failed_logins_per_address=1)
    with Wire(server.port) as first, Wire(server.port) as second:
        assert second.log_in(server.password).sqlstate == sqlstate
        assert first.log_in("wrong").sqlstate == "28P01"
        first.until_closed()
    with Wire(server.port) as third:
        assert third.log_in(server.password).sqlstate == sqlstate
