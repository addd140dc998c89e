"""A client that speaks the protocol message by message, so that tests can see and bend it."""
from __future__ import annotations

import base64
import hashlib
import hmac
import select
import socket
import ssl
import struct
from typing import NamedTuple, Optional, Sequence

VERSION_3 = 3 << 16
CANCEL_REQUEST, SSL_REQUEST, GSS_REQUEST = 80877102, 80877103, 80877104
INT8, INT2, INT4, TEXT, TIMESTAMP = 20, 21, 23, 25, 1114
PATIENCE_SECONDS = 60


def string(text: str | bytes) -> bytes:
    return (text.encode() if isinstance(text, str) else text) + b"\0"


def packet(code: int, body: bytes = b"") -> bytes:
    return struct.pack("!ii", len(body) + 8, code) + body


def startup(version: int = VERSION_3, **parameters: str) -> bytes:
    pairs = b"".join(string(name) + string(value) for name, value in parameters.items())
    return packet(version, pairs + b"\0")


def message(kind: str, body: bytes = b"") -> bytes:
    return kind.encode() + struct.pack("!i", len(body) + 4) + body


def counted(code: str, values: Sequence[int]) -> bytes:
    return struct.pack(f"!H{len(values)}{code}", len(values), *values)


def fields(values: Sequence[Optional[bytes]]) -> bytes:
    return struct.pack("!H", len(values)) + b"".join(
        struct.pack("!i", -1) if value is None else struct.pack("!i", len(value)) + value
        for value in values)


def query(sql: str | bytes) -> bytes:
    return message("Q", string(sql))


def parse(sql: str, name: str = "", types: Sequence[int] = ()) -> bytes:
    return message("P", string(name) + string(sql) + counted("I", types))


def bind(values: Sequence[Optional[bytes]] = (), statement: str = "", portal: str = "",
         formats: Sequence[int] = (), results: Sequence[int] = ()) -> bytes:
    return message("B", string(portal) + string(statement) + counted("h", formats) +
                   fields(values) + counted("h", results))


def describe(kind: str, name: str = "") -> bytes:
    return message("D", kind.encode() + string(name))


def execute(portal: str = "", limit: int = 0) -> bytes:
    return message("E", string(portal) + struct.pack("!i", limit))


def close(kind: str, name: str) -> bytes:
    return message("C", kind.encode() + string(name))


def extended(sql: str) -> bytes:
    return parse(sql) + bind() + execute()


SYNC, FLUSH, COPY_DONE = message("S"), message("H"), message("c")


class Column(NamedTuple):
    name: bytes
    table: int
    number: int
    type: int
    length: int
    modifier: int
    format: int


class Message(NamedTuple):
    kind: str
    body: bytes

    def report(self) -> dict[str, str]:
        parts = self.body.decode(errors="replace").split("\0")
        return {part[0]: part[1:] for part in parts if part}

    def values(self) -> list[Optional[bytes]]:
        values: list[Optional[bytes]] = []
        at = 2
        while at < len(self.body):
            (length,) = struct.unpack_from("!i", self.body, at)
            values.append(None if length < 0 else self.body[at + 4:at + 4 + length])
            at += 4 + max(length, 0)
        return values

    def columns(self) -> list[Column]:
        columns, rest = [], self.body[2:]
        while rest:
            name, rest = rest.split(b"\0", 1)
            columns.append(Column(name, *struct.unpack_from("!IhIhih", rest)))
            rest = rest[18:]
        return columns


class Reply(list[Message]):
    """A run of messages."""

    def of(self, kind: str) -> list[Message]:
        return [each for each in self if each.kind == kind]

    @property
    def kinds(self) -> str:
        return "".join(each.kind for each in self)

    @property
    def rows(self) -> list[list[Optional[bytes]]]:
        return [each.values() for each in self.of("D")]

    @property
    def columns(self) -> list[Column]:
        return self.of("T")[0].columns()

    @property
    def tags(self) -> list[str]:
        return [each.body[:-1].decode() for each in self.of("C")]

    @property
    def settings(self) -> dict[str, str]:
        pairs = (each.body.decode().split("\0") for each in self.of("S"))
        return {pair[0]: pair[1] for pair in pairs}

    @property
    def error(self) -> dict[str, str]:
        errors = self.of("E")
        return errors[0].report() if errors else {}

    @property
    def sqlstate(self) -> Optional[str]:
        return self.error.get("C")

    @property
    def status(self) -> str:
        return self.of("Z")[-1].body.decode()


class Wire:
    def __init__(self, port: int) -> None:
        self.port = port
        self.socket = socket.create_connection(("127.0.0.1", port), PATIENCE_SECONDS)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.unread = bytearray()
        self.greeting = Reply()

    def __enter__(self) -> Wire:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        self.socket.close()

    def send(self, *messages: bytes) -> None:
        self.socket.sendall(b"".join(messages))

    def read(self, count: int) -> bytes:
        """Gives fewer bytes only if the server has closed the connection."""
        try:
            while len(self.unread) < count and (more := self.socket.recv(1 << 16)):
                self.unread += more
        except ConnectionResetError:
            pass
        data = bytes(self.unread[:count])
        del self.unread[:count]
        return data

    def has_spoken(self, within_seconds: float = 0.05) -> bool:
        poller = select.poll()
        poller.register(self.socket, select.POLLIN)
        return bool(self.unread or poller.poll(within_seconds * 1000))

    def until(self, kinds: str = "Z") -> Reply:
        """Reads up to a message of one of these kinds, or until the connection closes."""
        reply = Reply()
        while (not reply or reply[-1].kind not in kinds) and len(header := self.read(5)) == 5:
            reply.append(Message(chr(header[0]), self.read(int.from_bytes(header[1:], "big") - 4)))
        return reply

    def until_closed(self) -> Reply:
        return self.until("")

    def ask(self, *messages: bytes) -> Reply:
        self.send(*messages)
        return self.until()

    def run(self, sql: str) -> Reply:
        reply = self.ask(query(sql))
        assert not reply.error and reply.kinds.endswith("Z"), reply
        return reply

    def value(self, sql: str) -> str:
        ((value,),) = self.run(sql).rows
        assert value is not None
        return value.decode()

    def start_tls(self) -> None:
        self.send(packet(SSL_REQUEST))
        assert self.read(1) == b"S"
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
        self.socket = context.wrap_socket(self.socket)

    def log_in(self, password: str, version: int = VERSION_3, binding: Optional[bytes] = None,
               **parameters: str) -> Reply:
        """Returns all that the server said, up to ReadyForQuery or the end."""
        self.send(startup(version, **{"user": "postgres", **parameters}))
        self.greeting = self.until("R")
        if self.greeting.kinds.endswith("R") and self.greeting[-1].body != bytes(4):
            self.prove(password, binding)
        self.greeting += self.until()
        return self.greeting

    def prove(self, password: str, binding: Optional[bytes]) -> None:
        header = b"p=tls-server-end-point,," if binding else b"n,,"
        bare = b"n=,r=not-very-random"
        mechanism = "SCRAM-SHA-256-PLUS" if binding else "SCRAM-SHA-256"
        self.send(message("p", string(mechanism) + fields([header + bare])[2:]))
        self.greeting += self.until("R")
        challenge = self.greeting[-1].body[4:]
        nonce, salt, iterations = (part[2:] for part in challenge.split(b","))
        salted = hashlib.pbkdf2_hmac("sha256", password.encode(), base64.b64decode(salt),
                                     int(iterations))
        key = hmac.digest(salted, b"Client Key", "sha256")
        final = b"c=" + base64.b64encode(header + (binding or b"")) + b",r=" + nonce
        signature = hmac.digest(hashlib.sha256(key).digest(), b",".join([bare, challenge, final]),
                                "sha256")
        proof = bytes(a ^ b for a, b in zip(key, signature))
        self.send(message("p", final + b",p=" + base64.b64encode(proof)))

    @property
    def key(self) -> bytes:
        return self.greeting.of("K")[0].body

    @property
    def id(self) -> int:
        return int.from_bytes(self.key[:4], "big")

    def cancel(self, key: Optional[bytes] = None) -> None:
        with Wire(self.port) as other:
            other.send(packet(CANCEL_REQUEST, key or self.key))
            assert other.read(1) == b""
