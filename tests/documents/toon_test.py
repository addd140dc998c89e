"""What Loxo writes as TOON decodes, with the format's own library, to the data that it was given.

It installs that library with npm, and so is not part of `make test`:
    /usr/bin/python3 -m pytest tests/documents/toon_test.py
"""
import json
import random
import subprocess
import sys
from pathlib import Path
from typing import Any, Iterator

import pytest

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent))
from harness import Loxo, Server  # noqa: E402

AWKWARD = [
    "", " ", " a", "a ", "a b", "a,b", "a|b", "a:b", "a: b", "a\tb", "a\nb", "a\r", "\x01", "\x7f",
    '"', '"a"', "\\", "\\n", "[", "[1]", "[]", "a[2]", "{", "{a}", "-", "- a", "-1", "#", "#a",
    "a#", "true", "false", "null", "True", "0", "05", "+1", ".5", "1.", "1.0", "1e5", "1E-5", "1e",
    "0x10", "Infinity", "NaN", "2024-01-02", "a.b", "_", "é", "😀", "\u00a0a", "a\u00a0", "a\u2028",
    "\ufeffa", "\u3000",
]
SCALARS = [None, True, False, 0, -7, 1.5, 1e-7, 2**53, *AWKWARD]


@pytest.fixture(scope="module")
def server() -> Iterator[Server]:
    subprocess.run(["npm", "install", "--no-package-lock", "--silent"], cwd=HERE, check=True)
    with Loxo() as loxo:
        yield loxo


def decoded(documents: list[str]) -> Any:
    return json.loads(subprocess.run(["node", "toon_decode.mjs"], input=json.dumps(documents),
                                     stdout=subprocess.PIPE, text=True, cwd=HERE,
                                     check=True).stdout)


def random_value(chance: random.Random, depth: int) -> Any:
    shape = chance.choice(["scalar", "array", "object", "table"]) if depth else "scalar"
    keys = chance.sample(AWKWARD, chance.randrange(4))
    if shape == "array":
        return [random_value(chance, depth - 1) for _ in keys]
    if shape == "object":
        return {key: random_value(chance, depth - 1) for key in keys}
    if shape == "table":
        return [{key: chance.choice(SCALARS) for key in keys} for _ in range(chance.randrange(4))]
    return chance.choice(SCALARS)


def test_aggregates_of_any_shape(server: Server) -> None:
    chance = random.Random(1)
    arrays = [[random_value(chance, 4) for _ in range(chance.randrange(1, 4))] for _ in range(2000)]
    arrays += [[{text: text}] for text in AWKWARD] + [[text] for text in AWKWARD]
    documents = server.sql(f"""
        select json_agg((select toon_agg(e) from json_array_elements(a) e))
        from json_array_elements($j${json.dumps(arrays)}$j$) a""")
    assert decoded(json.loads(documents)) == arrays


def test_copy_of_a_table(server: Server) -> None:
    source = f"""json_array_elements_text($j${json.dumps(AWKWARD)}$j$)
                 with ordinality t("the text", n)"""
    documents = [server.sql(f"copy (select * from {source} where {condition}) to stdout "
                            "(format toon)") for condition in ("true", "false")]
    assert documents[0].startswith(f'[{len(AWKWARD)}]{{"the text",n}}:\n')
    assert decoded(documents) == [[{"the text": text, "n": n}
                                   for n, text in enumerate(AWKWARD, 1)], []]
