"""First inputs for libFuzzer's targets, drawn from the other tests where they have some."""
import struct
from typing import Iterator

from harness import ROOT

TYPE_CHOICES = 256
# Of types that the clients' tests do not have, in text and in binary.
FURTHER_SAMPLES = [
    (b"((0,0),(1.5,-2),(3e10,NaN))", struct.pack("!i6d", 3, 0, 0, 1.5, -2, 3e10, 7)),
    (b"[(0,0),(1,2)]", struct.pack("!?i4d", False, 2, 0, 0, 1, 2)),
    (b"<(1,2),3>", struct.pack("!3d", 1, 2, 3)),
    (b"{[1,3),[5,)}", struct.pack("!iiBiiii", 1, 17, 2, 4, 1, 4, 3)),
    (b"a.*{1,2}.!b*@|c%", b"\1top.science"),
    (b"a* & !(b | c@)", b"\1a & b"),
    (b"[1,2.5,-3]", struct.pack("!hh2f", 2, 0, 1, 2.5)),
]


def message(kind: bytes, body: bytes = b"") -> bytes:
    return kind + struct.pack("!I", len(body) + 4) + body


def protocol() -> Iterator[bytes]:
    for user in (b"fuzzer", b"postgres"):
        yield (b"\0" + message(b"", b"\0\3\0\0user\0" + user + b"\0database\0postgres\0\0")
               + message(b"p", b"SCRAM-SHA-256\0\0\0\0\x0bn,,n=,r=abc") + message(b"p", b"c=biws"))
    yield b"\1" + message(b"Q", b"BEGIN; SELECT * FROM items; SET TimeZone = 'UTC'\0")
    yield (b"\1" + message(b"P", b"s\0SELECT $1, generate_series(1, 3)\0\0\1\0\0\0\x17")
           + message(b"D", b"Ss\0") + message(b"B", b"p\0s\0\0\1\0\1\0\1\0\0\0\4\0\0\0\7\0\1\0\1")
           + message(b"D", b"Pp\0") + message(b"E", b"p\0\0\0\0\2") + message(b"C", b"Ss\0")
           + message(b"E", b"p\0\0\0\0\0") + message(b"H") + message(b"S"))
    yield (b"\1" + message(b"Q", b"BEGIN; COPY items (id) FROM STDIN\0") + message(b"d", b"1\n")
           + message(b"c") + message(b"Q", b"COPY items TO STDOUT\0") + message(b"f", b"no\0"))


def parser() -> Iterator[bytes]:
    for path in sorted(ROOT.glob("regress/*.sql")):
        yield from path.read_bytes().split(b";\n")[::12]


def type_samples(binary: bool) -> Iterator[bytes]:
    """Offers each sample to each type. libFuzzer keeps those that get somewhere new."""
    lines = (ROOT / "tests/clients/types.tsv").read_text().splitlines()
    samples = [(text.encode(), bytes.fromhex(digits.strip("-")))
               for _, text, digits in (line.split("\t") for line in lines)]
    for sample in samples + FURTHER_SAMPLES:
        yield from (bytes([choice]) + sample[binary] for choice in range(TYPE_CHOICES))


def copy() -> Iterator[bytes]:
    row = b'1,a,1.50,{x},[1],2024-02-29,ab\n2,"b ""c""",,,,,\n'
    yield from (bytes([choice]) + row for choice in (1, 5, 6))
    yield b"\0" + b"1\ta\\n\\x41\\101\t1.50\t{x}\t[1]\t\\N\t\\\\x00\n\\.\n"
    yield b"\2PGCOPY\n\xff\r\n\0" + bytes(8) + b"\0\7\0\0\0\4\0\0\0\1" + b"\xff" * 26
    yield b'\3{"id": 1, "note": "a", "tags": ["x"], "body": {"a": 1}}\n'
    yield b"\4id,note,price,tags,body,seen,raw\n" + row


def for_target(target: str) -> list[bytes]:
    return list({
        "protocol": protocol(),
        "parser": parser(),
        "type_text": type_samples(binary=False),
        "type_binary": type_samples(binary=True),
        "json": [b'{"a": [1, -2.5e3, null, true], "id": 1, "tags": ["\\u00e9\\ud83d\\udc18\\n"]}'],
        "jsonpath": [b'strict $.a[0 to last - 1] ? (@ > $x && !(@ == null) || exists(@.*)).abs()',
                     b'$.** ? (@ like_regex "^1.*" flag "i" || @ starts with "x").type().size()',
                     b'$.b.c.datetime("YYYY-MM-DD HH24:MI:SSTZH") < $.b.c.datetime()',
                     b'-$.b.d.double().floor() % 2 * $.b.keyvalue().value.ceiling()'],
        "copy": copy(),
        "log": [b"\5\1\xff\xff\x10\x80" + b"\0\3\7\2ab"],
    }[target])
