"""HNSW beside hnswlib, on clustered vectors, with m = 16 and ef_construction = 64.

Both build on every core. Loxo's query time is a prepared statement's, less an empty round trip.
hnswlib's is for one thread in one call, at the least ef that reaches Loxo's recall.
"""
from __future__ import annotations

import struct
from statistics import median
from typing import Any, Optional

import hnswlib
import numpy
import psycopg

from harness import Loxo, ServerError
from workload import Options, seconds_taken

ROWS, ROWS_PER_CLUSTER, SPREAD, QUERIES, WANTED = 100_000, 1000, 0.5, 500, 10
ROW = "{:34}{:>10}{:>10}  {}"

Array = Any


class Data:
    def __init__(self, rows: int, dimensions: int) -> None:
        self.dice = numpy.random.default_rng(1)
        self.centres = self.dice.normal(size=(max(1, rows // ROWS_PER_CLUSTER), dimensions))
        self.vectors, self.targets = self.draw(rows), self.draw(QUERIES)
        self.exact: dict[int, list[set[int]]] = {}

    def draw(self, count: int) -> Array:
        centres = self.centres[self.dice.integers(len(self.centres), size=count)]
        return (centres + SPREAD * self.dice.normal(size=centres.shape)).astype("float32")

    def replace_half(self) -> None:
        self.vectors[::2] = self.draw(len(self.vectors[::2]))
        self.exact.clear()

    def recall(self, answers: Any, one_in: int = 1) -> float:
        """Against the exact nearest among the rows whose ids are multiples of `one_in`."""
        if one_in not in self.exact:
            kept = self.vectors[::one_in]
            squares = numpy.einsum("ij,ij->i", kept, kept)
            self.exact[one_in] = [
                set(numpy.argpartition(squares - 2 * products, min(WANTED, len(kept)) - 1)[:WANTED]
                    * one_in) for products in self.targets @ kept.T]
        exact = self.exact[one_in]
        return sum(len(set(a) & b) for a, b in zip(answers, exact)) / sum(map(len, exact))


def binary(vector: Array) -> bytes:
    return struct.pack("!hh", len(vector), 0) + bytes(vector.astype(">f4").tobytes())


def load(connection: psycopg.Connection[Any], data: Data, ids: range) -> None:
    with connection.cursor().copy("COPY item FROM STDIN (FORMAT binary)") as copy:
        copy.set_types(["int4", "int4", "bytea"])
        for i in ids:
            copy.write_row((i, i % 1000, binary(data.vectors[i])))


def timed_queries(connection: psycopg.Connection[Any], sql: str, parameters: list[list[bytes]],
                  rounds: int) -> tuple[float, list[list[int]]]:
    """The microseconds that one takes once the caches are warm, and the answers."""
    raw, results, formats = connection.pgconn, [], [1] * len(parameters[0])

    def ask_all() -> None:
        results[:] = [raw.exec_prepared(b"", each, formats) for each in parameters]

    raw.prepare(b"", sql.encode())
    seconds = [seconds_taken(ask_all) for _ in range(rounds + 1)]
    if results[-1].status != psycopg.pq.ExecStatus.TUPLES_OK:
        raise ServerError(results[-1].error_message.decode())
    return (median(seconds[1:] or seconds) / len(parameters) * 1e6,
            [[int(each.get_value(row, 0)) for row in range(each.ntuples)] for each in results])


def search(connection: psycopg.Connection[Any], data: Data, rounds: int,
           one_in: int = 1) -> tuple[float, float]:
    """Microseconds and recall, among one row in so many."""
    kept = ",".join(map(str, range(0, 1000, one_in)))
    condition = f"WHERE tag IN ({kept})" if one_in > 1 else ""
    empty, _ = timed_queries(connection, "SELECT 1", [[]] * QUERIES, rounds)
    time, answers = timed_queries(
        connection, f"SELECT id FROM item {condition} ORDER BY v <-> $1 LIMIT {WANTED}",
        [[binary(target)] for target in data.targets], rounds)
    return time - empty, data.recall(answers, one_in)


def search_rival(rival: Any, data: Data, recall: float, rounds: int) -> tuple[float, float, int]:
    def ask_all() -> Array:
        return rival.knn_query(data.targets, WANTED, num_threads=1)[0]

    for ef in [*range(WANTED, 100, 5), *range(100, 1001, 20)]:
        rival.set_ef(ef)
        reached = data.recall(ask_all())
        if reached >= recall:
            break
    return median(seconds_taken(ask_all) for _ in range(rounds)) / QUERIES * 1e6, reached, ef


def show(name: str, loxo: str, rival: str = "", is_met: Optional[bool] = None) -> None:
    print(ROW.format(name, loxo, rival, "below the goal" if is_met is False else "").rstrip(),
          flush=True)


def show_recalls(connection: psycopg.Connection[Any], data: Data) -> None:
    for one_in in (2, 50, 1000):
        time, recall = search(connection, data, 0, one_in)
        show(f"  recall, {100 / one_in:g}% of rows kept", f"{recall:.3f}", is_met=recall >= 0.95)
        show("    query, us", f"{time:.0f}")
    data.replace_half()
    connection.execute("DELETE FROM item WHERE id % 2 = 0")
    replaced = range(0, len(data.vectors), 2)
    seconds = seconds_taken(lambda: load(connection, data, replaced))
    _, recall = search(connection, data, 0)
    show("  recall, half replaced", f"{recall:.3f}", is_met=recall >= 0.95)
    show("    inserts/s", f"{len(replaced) / seconds:.0f}")


def compare(dimensions: int, options: Options, rounds: int) -> None:
    rows = options.scaled(ROWS)
    data = Data(rows, dimensions)
    rival = hnswlib.Index("l2", dimensions)
    rival.init_index(rows, M=16, ef_construction=64)
    rival_build = seconds_taken(lambda: rival.add_items(data.vectors))
    print(ROW.format(f"vectors, {rows:,} x {dimensions}", "Loxo", "hnswlib", "").rstrip())
    with Loxo({"shared_buffers": "2GB"}) as server:
        with psycopg.connect(server.url, autocommit=True) as connection:
            connection.execute("CREATE EXTENSION vector;"
                               f"CREATE TABLE item (id int, tag int, v vector({dimensions}))")
            load(connection, data, range(rows))
            connection.execute("ANALYZE")
            connection.execute("CHECKPOINT")
            build = seconds_taken(
                lambda: connection.execute("CREATE INDEX ON item USING hnsw (v vector_l2_ops)"))
            show("  build, s", f"{build:.2f}", f"{rival_build:.2f}", build <= rival_build)
            time, recall = search(connection, data, rounds)
            rival_time, rival_recall, ef = search_rival(rival, data, recall, rounds)
            show("  ef", "40", str(ef))
            show("  recall", f"{recall:.3f}", f"{rival_recall:.3f}",
                 recall >= 0.96 if dimensions == 128 else None)
            show("  query, us", f"{time:.0f}", f"{rival_time:.0f}", time <= rival_time)
            if dimensions == 128:
                show_recalls(connection, data)
