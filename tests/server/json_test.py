"""The binary forms of the JSON types, and paths too long or deep to be run."""
import pytest

from wire import Wire, bind, execute, message, parse, query


@pytest.mark.parametrize("name, sent, received", [
    ("json", b' {"a" : 1}', b' {"a" : 1}'),
    ("jsonb", b'\x01{"b":1,"a":[]}', b'\x01{"a": [], "b": 1}'),
    ("jsonpath", b"\x01lax $.a", b'\x01$."a"'),
])
def test_binary_forms(client: Wire, name: str, sent: bytes, received: bytes) -> None:
    reply = client.ask(parse(f"select $1::{name}"), bind([sent], formats=[1], results=[1]),
                       execute(), message("S"))
    assert reply.rows == [[received]]


@pytest.mark.parametrize("name, sent, sqlstate", [
    ("json", b"{", "22P02"),
    ("jsonb", b"\x02{}", "22P03"),
    ("jsonb", b'\x01"\xff"', "22021"),
    ("jsonpath", b"\x01$.", "42601"),
])
def test_bad_binary_forms(client: Wire, name: str, sent: bytes, sqlstate: str) -> None:
    reply = client.ask(parse(f"select $1::{name}"), bind([sent], formats=[1]), execute(),
                       message("S"))
    assert reply.sqlstate == sqlstate


@pytest.mark.parametrize("path", [
    "repeat('(', 200000)", "repeat('-', 200000) || '$'", "'1' || repeat('+1', 200000)",
    "'$' || repeat('[0]', 200000)", "'$==1' || repeat('&&$==1', 200000)",
])
def test_deep_paths_are_refused(client: Wire, path: str) -> None:
    reply = client.ask(query(f"select jsonb_path_query('1', ({path})::jsonpath)"))
    assert reply.sqlstate == "54001"
