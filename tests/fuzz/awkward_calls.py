"""Calls every function of pg_proc with NULL, empty, extreme, huge and deeply nested arguments."""
import random
import time

from probe import Probe


def quoted(*texts: str) -> list[str]:
    return [f"'{text}'" for text in texts]


def integers(bits: int) -> list[str]:
    most = 2 ** (bits - 1) - 1
    return quoted("0", "1", "-1", "2", "64", str(most), str(most - 1), str(-most - 1), str(-most))


FLOATS = quoted("0", "-0", "0.5", "-1", "1", "NaN", "Infinity", "-Infinity", "1e38", "-1e19",
                "1e-37")
TEXTS = quoted("", " ", "a", "é🐘", "%", "\\", "(", "0", "-1", "%1$*2$s", "day", "UTC", "numbers",
               "utf8", "hex", "9999.99EEEE", "YYYY-MM-DD J", "RN", "g", "select", "a.b.c.d",
               "1 day", "{}") + [
    "repeat('ab ', 30000)", "repeat('(', 50000)", "repeat('9', 20000)"]
DOCUMENTS = quoted("null", "{}", "[]", '""', "1e1000", '[[], {}, null, "a"]',
                   '{"a": {"a": [1, 2]}, "": null, "number": 1}') + [
    "repeat('[', 900) || repeat(']', 900)", "repeat('{\"a\":', 9000) || 1 || repeat('}', 9000)"]
STAMPS = quoted("infinity", "-infinity", "4714-11-24 BC", "294276-12-31 23:59:59", "2024-02-29",
                "0001-01-01")
OIDS = quoted("0", "23", "1259", "4294967295", "2249") + [
    "'numbers'::regclass::oid", "'joined'::regclass::oid", "'numbers_pkey'::regclass::oid",
    "'pair'::regtype::oid"]
ARRAYS = quoted("{}", "{NULL}", "{0}", "{1,2,3}", "{{1,2},{3,NULL}}", "{-2147483648,2147483647}",
                "[2147483645:2147483646]={1,2}", "[-2147483648:-2147483647]={1,2}",
                "{{{{{{1}}}}}}")
RANGES = quoted("empty", "(,)")
POINTS = quoted("0,0", "NaN,1", "Infinity,-Infinity", "1e308,-1e308", "5e-324,1")
PAIRS = quoted("0,0,0,0", "0,0,1,1", "NaN,0,1,NaN", "-Infinity,-1e308,Infinity,1e308")
SNAPSHOTS = quoted("1:1:", "1:18446744073709551615:1,9223372036854775808")
VALUES = {
    "smallint": integers(16), "integer": integers(32), "bigint": integers(64), "real": FLOATS,
    "double precision": FLOATS + quoted("1.7e308", "5e-324"),
    "numeric": FLOATS + quoted("1e131071", "-1e-16383", "9223372036854775807", "1e1000"),
    "money": quoted("0", "-1", "92233720368547758.07", "-92233720368547758.08"),
    "boolean": quoted("t", "f"), "text": TEXTS, "name": TEXTS, "character": TEXTS,
    "character varying": TEXTS, "cstring": TEXTS[:23], '"char"': quoted("", "a", "r", "\\377"),
    "bytea": quoted("", "\\x00", "\\xff80", "abc") + ["repeat('x', 100000)"],
    "json": DOCUMENTS, "jsonb": DOCUMENTS,
    "jsonpath": quoted("$", "strict $.**", "$[last to 2147483647]", "$.a.keyvalue()", "-$[*] % 0"),
    "date": STAMPS + quoted("5874897-12-31"), "timestamp without time zone": STAMPS,
    "timestamp with time zone": STAMPS, "time without time zone": quoted("00:00", "24:00"),
    "time with time zone": quoted("00:00+15:59", "24:00-15:59"),
    "interval": quoted("0", "1 us", "-1 month", "2147483647 months", "-2147483648 months",
                       "2147483647 days", "-2147483648 days", "9223372036854775807 us",
                       "-9223372036854775807 us"),
    "bit": quoted("", "1", "101010101"), "bit varying": quoted("", "1", "101010101"),
    "inet": quoted("0.0.0.0/0", "255.255.255.255", "::/0", "ffff::ffff"),
    "cidr": quoted("0.0.0.0/0", "255.255.255.255", "::/0"), "oid": OIDS, "regclass": OIDS,
    "regtype": OIDS, "regconfig": quoted("simple", "english", "0"),
    "tsvector": quoted("", "a", "a:1A,16383 b:2"),
    "tsquery": quoted("", "!a", "a:* <16384> !b") + [
        "repeat('!(a&', 900) || 'b' || repeat(')', 900)"],
    "vector": quoted("[0]", "[3e38,-3e38]", "[1,2]"), "halfvec": quoted("[0]", "[65504,1]"),
    "sparsevec": quoted("{}/1", "{1:1}/1000000000"), "uuid": ["repeat('f', 32)"],
    "macaddr": ["repeat('f', 12)"], "macaddr8": ["repeat('f', 16)"], "tid": quoted("(0,0)"),
    "text[]": ARRAYS + quoted("{a,a}", "{a,-1}", '{""}'), "int4range": RANGES + quoted("[1,5)"),
    "numrange": RANGES + quoted("[-Infinity,NaN]"), "pair": quoted("(,)", "(1,a)"),
    "mood": quoted("sad", "happy"), "point": POINTS, "box": PAIRS, "lseg": PAIRS,
    "path": POINTS + PAIRS + quoted("[(0,0)]"), "polygon": POINTS + PAIRS,
    "circle": quoted("0,0,0", "1e308,1,1e308", "NaN,0,NaN", "1,1,Infinity"),
    "line": quoted("{1,0,0}", "{NaN,NaN,NaN}"),
    "int4multirange": quoted("{}", "{(,)}", "{[-2147483648,0),[5,2147483647)}"),
    "nummultirange": quoted("{}", "{(,1),(1,NaN]}"),
    "pg_snapshot": SNAPSHOTS, "txid_snapshot": SNAPSHOTS,
    "ltree": quoted("", "a", "a._.é") + ["repeat('a.', 65534) || 'a'"],
    "lquery": quoted("*{65535}", "!a|_%{,}", "a@*.*") + ["repeat('*.', 9000) || 'a'"],
    "ltxtquery": quoted("a", "!_% | b") + ["repeat('!(', 90000) || 'a' || repeat(')', 90000)"],
}
ELEMENTS = ["integer", "text", "numeric", "jsonb", "pair", "double precision", "mood", "interval"]

FUNCTIONS = """
SELECT proname, prokind::text, provariadic <> 0,
       ARRAY(SELECT format_type(type, NULL) FROM unnest(proargtypes::oid[]) AS type)
  FROM pg_proc WHERE prokind <> 'p' AND proname !~ '^pg_(sleep|terminate|cancel)' ORDER BY oid"""


def concrete(declared: str, element: str, chance: random.Random) -> str:
    if declared in ("anyarray", "anycompatiblearray"):
        return f"{element}[]"
    if declared in ("anyrange", "anycompatiblerange"):
        return "numrange" if element == "numeric" else "int4range"
    if declared in ("anymultirange", "anycompatiblemultirange"):
        return "nummultirange" if element == "numeric" else "int4multirange"
    if declared == '"any"':
        return chance.choice(list(VALUES))
    return {"anyenum": "mood", "record": "pair"}.get(
        declared, element if declared.startswith("any") else declared)


def argument(type_name: str, chance: random.Random) -> str:
    values = VALUES.get(type_name, ARRAYS if type_name.endswith("[]") else quoted("", "0", "1"))
    value = "NULL" if chance.random() < 0.07 else chance.choice(values)
    return f"({value})::{'bpchar' if type_name == 'character' else type_name}"


def call(name: str, kind: str, variadic: bool, declared: list[str], chance: random.Random) -> str:
    element = chance.choice(ELEMENTS)
    types = [concrete(type_name, element, chance) for type_name in declared]
    arguments = [argument(type_name, chance) for type_name in types]
    if variadic and types[-1].endswith("[]"):
        arguments[-1] = f"VARIADIC {arguments[-1]}"
    elif variadic:
        arguments += [argument(types[-1], chance) for _ in range(chance.randrange(3))]
    if kind == "f":
        return f'SELECT "{name}"({", ".join(arguments)}) LIMIT 100'
    if kind == "a" and arguments and chance.random() < 0.3:
        text = f'"{name}"({", ".join(arguments[:-1])}) WITHIN GROUP (ORDER BY {arguments[-1]})'
    else:
        over = " OVER (ROWS 1 PRECEDING)" if kind == "w" or chance.random() < 0.3 else ""
        text = f'"{name}"({", ".join(arguments)}){over}'
    return f"SELECT {text} FROM generate_series(1, {chance.choice([0, 1, 3])})"


def run(seconds: float, seed: int) -> bool:
    """Makes at least one pass over the functions."""
    probe, chance = Probe(), random.Random(seed)
    functions = probe.rows(FUNCTIONS)
    deadline = time.monotonic() + seconds
    while True:
        for name, kind, variadic, declared in functions:
            for _ in range(max(1, len(declared))):
                probe.attempt(call(name, kind, variadic, declared, chance))
        if time.monotonic() > deadline:
            return probe.finish()
