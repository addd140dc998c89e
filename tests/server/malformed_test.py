"""Bad bytes harm only the connection that sent them."""
import random
import socket
import struct

import pytest

import wire
from conftest import Connect
from harness import Server
from wire import SYNC, Wire, bind, message, parse

STARTUP = wire.startup(user="postgres")

OPENINGS = {
    "http": (b"GET / HTTP/1.1\r\n\r\n", "08P01"),
    "too short": (struct.pack("!i", 3), "08P01"),
    "too long": (struct.pack("!i", 10_001), "08P01"),
    "version 2": (wire.startup(2 << 16, user="postgres"), "0A000"),
    "unterminated": (wire.packet(wire.VERSION_3, b"user\0postgres"), "08P01"),
    "query for a password": (STARTUP + wire.query("select 1"), "08P01"),
    "huge password": (STARTUP + b"p" + struct.pack("!i", 1 << 20), "08P01"),
    "other mechanism": (STARTUP + message("p", b"PLAIN\0\0\0\0\0"), "08P01"),
    "unoffered binding": (STARTUP + message("p", b"SCRAM-SHA-256-PLUS\0\0\0\0\0"), "08P01"),
    "empty exchange": (STARTUP + message("p", b"SCRAM-SHA-256\0\0\0\0\0"), "08P01"),
}

FRAMES = {
    "unknown type": message("?"),
    "password": message("p", b"again\0"),
    "too short": b"Q" + struct.pack("!i", 3),
    "negative": b"Q" + struct.pack("!i", -1),
    "over a gigabyte": b"Q" + struct.pack("!i", 1 << 30),
    "long sync": b"S" + struct.pack("!i", 1 << 20),
}

CONTENTS = {
    "unterminated": (message("P", b"\0select 1"), "08P01"),
    "missing types": (message("P", b"\0select 1\0\0\5"), "08P01"),
    "trailing bytes": (message("E", b"\0\0\0\0\0extra"), "08P01"),
    "long value": (message("B", b"\0\0\0\0\0\1\x7f\xff\xff\xff"), "08P01"),
    "negative value": (message("B", b"\0\0\0\0\0\1\xff\xff\xff\xfe\0\0"), "08P01"),
    "describe what": (wire.describe("X"), "08P01"),
    "close what": (message("C"), "08P01"),
    "parameter count": (parse("select $1::int") + bind(), "08P01"),
    "parameter formats": (parse("select $1::int") + bind([b"1"], formats=[0, 0]), "08P01"),
    "result formats": (parse("select 1, 2, 3") + bind(results=[0, 1]), "08P01"),
    "format code": (parse("select $1::int") + bind([b"1"], formats=[2]), "22023"),
    "long binary": (parse("select $1::int") + bind([bytes(5)], formats=[1]), "22P03"),
    "not UTF-8": (parse("select $1::text") + bind([b"\xff"]), "22021"),
    "two statements": (parse("select 1; select 2"), "42601"),
}


@pytest.mark.parametrize("name", OPENINGS)
def test_a_bad_opening_is_refused(server: Server, name: str) -> None:
    data, sqlstate = OPENINGS[name]
    with Wire(server.port) as stranger:
        stranger.send(data)
        assert stranger.until_closed().sqlstate == sqlstate


def test_encryption_can_be_asked_for_only_once(server: Server) -> None:
    with Wire(server.port) as stranger:
        stranger.send(wire.packet(wire.SSL_REQUEST) * 2)
        assert stranger.read(1) == b"N"
        assert stranger.until_closed().sqlstate == "0A000"


@pytest.mark.parametrize("name", FRAMES)
@pytest.mark.parametrize("in_copy", [False, True])
def test_a_bad_frame_ends_its_connection(connect: Connect, table: str, name: str,
                                         in_copy: bool) -> None:
    offender, bystander = connect(), connect()
    offender.run(f"begin; insert into {table} values (1)")
    offender.send(wire.query(f"copy {table} from stdin") if in_copy else b"", FRAMES[name])
    error = offender.until_closed().error
    assert (error["S"], error["C"]) == ("FATAL", "08P01")
    assert bystander.run(f"insert into {table} values (1)").tags == ["INSERT 0 1"]


@pytest.mark.parametrize("name", CONTENTS)
def test_bad_contents_fail_the_transaction(client: Wire, name: str) -> None:
    data, sqlstate = CONTENTS[name]
    client.run("begin")
    reply = client.ask(data, SYNC)
    assert (reply.sqlstate, reply.status) == (sqlstate, "E")
    assert client.run("rollback").status == "I"


def test_a_function_call_is_unsupported(client: Wire) -> None:
    reply = client.ask(message("F", bytes(10)))
    assert (reply.kinds, reply.sqlstate) == ("EZ", "0A000")


def test_the_server_outlives_mangled_conversations(connect: Connect) -> None:
    conversation = (parse("select $1::int, $2", "s", [0, wire.TEXT]) + wire.describe("S", "s") +
                    bind([b"\0\0\0\1", b"x"], "s", "p", [1, 0], [1, 0]) + wire.describe("P", "p") +
                    wire.execute("p", 1) + wire.close("P", "p") + SYNC + wire.query("select 1"))
    chance = random.Random(1)
    bystander = connect()
    for _ in range(200):
        mangled = bytearray(conversation)
        for _ in range(chance.randint(1, 3)):
            mangled[chance.randrange(len(mangled))] = chance.choice([0, 1, 2, 80, 83, 127, 255])
        with connect() as offender:
            offender.send(bytes(mangled))
            offender.socket.shutdown(socket.SHUT_WR)
            offender.until_closed()
    assert bystander.value("select 1") == "1"
