"""Random filters, updates and pipelines give what mingo gives, with and without indexes.

It installs mingo with npm, and so is not part of `make test`:
    /usr/bin/python3 -m pytest tests/documents/mingo_test.py

The cases avoid five places where mingo departs from MongoDB's rules. regress/collections.sql has
them instead: $all with null; null, and [], at a path through an array; $slice on a missing field;
and $addToSet on an array that has repeats.
"""
import json
import random
import re
import subprocess
import sys
from pathlib import Path
from typing import Any, Callable, Iterator

import pytest

HERE = Path(__file__).resolve().parent
sys.path.insert(0, str(HERE.parent))
from harness import Loxo, Server  # noqa: E402

Json = Any
NUMBERS = [-1, 0, 1, 2, 2.5, 3, 10]
STRINGS = ["", "a", "ab", "B", "b", "1", "x" * 90 + "a", "x" * 90 + "b"]
SCALARS = [None, True, False, *NUMBERS, *STRINGS]
PATHS = ["_id", "n", "s", "v", "v.x", "list", "list.0", "o", "o.x", "o.list", "rows", "rows.x",
         "rows.y", "rows.1.x", "none"]
THROUGH_ARRAYS = ["v.x", "rows.x", "rows.y"]
INDEXES: dict[str, list[tuple[Json, Json]]] = {
    "bare": [],
    "plain": [({path: 1}, {}) for path in PATHS[3:]] + [([{"n": 1}, {"s": 1}], {})],
    "ordered": [(keys, {"ordered": True})
                for keys in ([{"n": 1}, {"s": -1}], {"s": 1}, {"o.x": -1}, {"none": 1})],
    "whole": [({"$**": 1}, {})],
}


class Maker:
    def __init__(self, seed: int) -> None:
        self.chance = random.Random(seed)
        self.pick = self.chance.choice

    def several(self, make: Callable[[], Json], least: int = 0, most: int = 3) -> list[Json]:
        return [make() for _ in range(self.chance.randint(least, most))]

    def some_of(self, fields: dict[str, Json]) -> dict[str, Json]:
        return {key: value for key, value in fields.items() if self.chance.random() < 0.8}

    def scalar(self) -> Json:
        return self.pick(SCALARS)

    def scalars(self) -> list[Json]:
        return self.several(self.scalar)

    def row(self) -> Json:
        return self.some_of({"x": self.scalar(), "y": self.pick(NUMBERS)})

    def value(self) -> Json:
        return self.pick([self.scalar, self.scalar, self.scalar, self.scalars, self.row])()

    def document(self, number: int) -> Json:
        return {"_id": f"{number:02}", **self.some_of({
            "n": self.pick(NUMBERS), "s": self.scalar(), "v": self.value(), "list": self.scalars(),
            "o": self.some_of({"x": self.scalar(), "list": self.scalars()}),
            "rows": self.several(self.row)}), "set": self.chance.sample(SCALARS[3:], 3)}

    def comparison(self) -> Json:
        return {self.pick(["$gt", "$gte", "$lt", "$lte"]): self.pick(SCALARS[1:])}

    def operators(self, depth: int = 1) -> Json:
        makers: list[Callable[[], Json]] = [
            self.comparison,
            lambda: {**self.comparison(), **self.comparison()},
            lambda: {"$gte": self.pick(NUMBERS), "$lt": self.pick(NUMBERS)},
            lambda: {self.pick(["$eq", "$ne"]): self.value()},
            lambda: {self.pick(["$in", "$nin"]): self.scalars()},
            lambda: {"$exists": self.pick([True, False])},
            lambda: {"$regex": self.pick(["^a", "b$", "x+a", "^.$"]),
                     "$options": self.pick(["", "i"])},
            lambda: {"$not": self.operators(0)} if depth else self.comparison(),
        ]
        return self.pick(makers)()

    def array_clause(self) -> Json:
        path = self.pick(["list", "o.list"])
        return self.pick([
            {path: {"$size": self.chance.randrange(4)}},
            {path: {"$all": self.several(lambda: self.pick(SCALARS[1:]), 0, 2)}},
            {path: {"$elemMatch": {**self.comparison(), **self.comparison()}}},
            {"rows": {"$elemMatch": {"x": self.operators(), "y": self.comparison()}}},
            {"rows": {"$elemMatch": {"x": self.scalar()}}}])

    def clause(self, depth: int) -> Json:
        shape = self.chance.random()
        if depth and shape < 0.2:
            parts = self.several(lambda: self.filter(depth - 1), 1)
            return {self.pick(["$and", "$or", "$or", "$nor"]): parts}
        if shape < 0.35:
            return self.array_clause()
        path, condition = self.pick(PATHS), self.value() if shape < 0.55 else self.operators()
        if path in THROUGH_ARRAYS and re.search(r"null|\[\]", json.dumps(condition)):
            return self.clause(depth)
        return {path: condition}

    def filter(self, depth: int = 2) -> Json:
        clauses = self.several(lambda: self.clause(depth), 1, 2)
        return {key: value for clause in clauses for key, value in clause.items()}

    def changes(self) -> Json:
        """No two of these touch the same field, and none meets a type that it refuses."""
        array = self.pick(["list", "o.list"])
        each = {"$each": self.scalars(), **self.some_of({"$position": self.pick([0, 1, -1, 9]),
                                                         "$slice": self.pick([0, 2, -2])})}
        groups = [
            [("$inc", "n", self.pick(NUMBERS)), ("$mul", "n", self.pick(NUMBERS)),
             ("$min", "n", self.pick(NUMBERS)), ("$max", "n", self.pick(NUMBERS))],
            [("$set", self.pick(["v", "new.deep.er", "rows"]), self.value()),
             ("$unset", self.pick(["v", "o.x", "rows.0", "rows.0.x", "none.x"]), ""),
             ("$rename", "v", "moved"), ("$pull", "rows", {"y": self.comparison()})],
            [("$push", array, self.value()), ("$push", "set", each),
             ("$addToSet", "set", self.scalar()), ("$pop", array, self.pick([1, -1])),
             ("$pull", array, self.scalar()), ("$pull", array, self.comparison()),
             ("$pullAll", array, self.scalars())]]
        chosen = self.chance.sample(groups, self.chance.randint(1, 3))
        return {operator: {path: operand} for operator, path, operand in map(self.pick, chosen)}

    def pipeline(self) -> list[Json]:
        direction = self.pick([1, -1])
        order = [{"$sort": {"_id": direction}}]
        return [{"$match": self.filter(0)}] + self.pick([
            order + [{"$skip": self.pick([0, 2])}, {"$limit": 5},
                     {"$project": {path: int(direction > 0) for path in self.pick(
                         [["n"], ["o.x", "list"], ["rows.x"], ["s", "o"]])}}],
            order + [{"$unwind": self.pick(["$list", "$rows", "$o.list"])}],
            order + [{"$addFields": {"more": {"$add": ["$n", 1]},
                                     "x": {"$ifNull": ["$o.x", "no"]}}}],
            order + [{"$unwind": "$rows"}, {"$match": {"rows.y": {"$exists": True}}},
                     {"$group": {"_id": "$rows.y", "count": {"$sum": 1}, "sum": {"$sum": "$n"},
                                 "ids": {"$push": "$_id"}, "first": {"$first": "$_id"},
                                 "most": {"$max": "$_id"}}}, {"$sort": {"_id": 1}}],
            [{"$match": {"n": {"$exists": True}}}, {"$sort": [{"n": direction}, {"_id": 1}]},
             {"$limit": 7}]])


DOCUMENTS = [Maker(number).document(number) for number in range(60)]


def literal(value: Json) -> str:
    return f"$j${json.dumps(value)}$j$"


@pytest.fixture(scope="module")
def server() -> Iterator[Server]:
    subprocess.run(["npm", "install", "--no-package-lock", "--silent"], cwd=HERE, check=True)
    with Loxo() as loxo:
        for name, indexes in INDEXES.items():
            loxo.sql(f"SELECT doc.create('{name}');" + "".join(
                f"SELECT doc.create_index('{name}', {literal(keys)}, {literal(options)});"
                for keys, options in indexes
            ) + f"SELECT doc.insert_many('{name}', {literal(DOCUMENTS)})")
        yield loxo


def exact(value: Json) -> Json:
    """Python would take True for 1."""
    if isinstance(value, dict):
        return {key: exact(member) for key, member in value.items()}
    if isinstance(value, list):
        return [exact(member) for member in value]
    return ("bool", value) if isinstance(value, bool) else value


def compare(server: Server, cases: list[Json], script: Callable[[str, Json], str]) -> None:
    answers = json.loads(subprocess.run(
        ["node", "mingo_answer.mjs"], input=json.dumps({"documents": DOCUMENTS, "cases": cases}),
        stdout=subprocess.PIPE, text=True, cwd=HERE, check=True).stdout)
    assert sum(map(bool, answers)) > len(cases) / 3
    for name in INDEXES:
        lines = server.sql("SET enable_seqscan = off;\n" + "\n".join(
            script(name, case) for case in cases)).splitlines()
        assert len(lines) == len(cases)
        for case, line, answer in zip(cases, lines, answers):
            assert exact(json.loads(line)) == exact(answer), (name, case)


def test_filters(server: Server) -> None:
    maker = Maker(1)
    compare(server, [{"filter": maker.filter()} for _ in range(3000)],
            lambda name, case: f"""SELECT to_jsonb(ARRAY(
                SELECT id FROM doc.find('{name}', {literal(case["filter"])}) ORDER BY id));""")


def test_updates(server: Server) -> None:
    maker = Maker(2)
    compare(server, [{"filter": maker.filter(0), "changes": maker.changes()} for _ in range(600)],
            lambda name, case: f"""BEGIN;
                SELECT doc.update('{name}', {literal(case["filter"])},
                                  {literal(case["changes"])}) \\gset
                SELECT to_jsonb(ARRAY(SELECT doc || jsonb_build_object('_id', id) FROM {name}
                                      WHERE version = 2 ORDER BY id));
                ROLLBACK;""")


def test_pipelines(server: Server) -> None:
    maker = Maker(3)
    compare(server, [{"pipeline": maker.pipeline()} for _ in range(500)],
            lambda name, case: f"""SELECT to_jsonb(ARRAY(
                SELECT doc FROM doc.aggregate('{name}', {literal(case["pipeline"])})));""")
