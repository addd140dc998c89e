#!/usr/bin/python3
"""Measures analytical queries on Loxo, a tuned PostgreSQL 15 and DuckDB on two threads.

The three take turns after a warming round, and the figures are medians in milliseconds. Loxo's
answers must equal PostgreSQL's, digit for digit. With --growth, Loxo is compared with itself on
more data instead. The data goes to $TMPDIR.
"""
from __future__ import annotations

import argparse
import json
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path
from statistics import geometric_mean, median

import psycopg

HERE = Path(__file__).resolve().parent
sys.path.append(str(HERE.parent.parent))
from harness import Loxo, Postgres, Server  # noqa: E402

SETS = ("tpch", "events")
PEERS = ["postgres", "duckdb"]
SETTINGS = {"shared_buffers": "2GB", "max_wal_size": "8GB", "work_mem": "128MB", "jit": "off",
            "maintenance_work_mem": "256MB"}


class SqlServer:
    def __init__(self, server: Server) -> None:
        self.name, self.server = server.name, server
        self.connection = psycopg.connect(server.url, autocommit=True, prepare_threshold=None)
        self.answers: dict[str, list[list[bytes | None]]] = {}

    def load(self, name: str, files: list[Path]) -> None:
        self.server.sql((HERE / f"{name}_schema.sql").read_text())
        for file in files:
            self.server.sql(f"\\copy {file.stem} FROM '{file}'")
        self.server.sql("VACUUM ANALYZE; CHECKPOINT")
        print(f"{self.name} takes {self.bytes_on_disk() / 1e6:,.0f} MB before indexes", flush=True)
        indexes = HERE / f"{name}_indexes.sql"
        if indexes.exists():
            self.server.sql(indexes.read_text() + "CHECKPOINT")

    def bytes_on_disk(self) -> int:
        """Without the log."""
        files = [file for file in self.server.data.rglob("*") if file.is_file()
                 and not any(part.startswith(("log", "pg_wal"))
                             for part in file.relative_to(self.server.data).parts)]
        return sum(file.stat().st_blocks * 512 for file in files)

    def milliseconds(self, query: str) -> float:
        started = time.perf_counter()
        result = self.connection.execute(query.encode()).pgresult
        taken = 1000 * (time.perf_counter() - started)
        self.answers[query] = [[result.get_value(row, column) for column in range(result.nfields)]
                               for row in range(result.ntuples)]
        return taken


class DuckDB:
    name = "DuckDB"

    def __init__(self, folder: Path) -> None:
        if not (HERE / "node_modules").exists():
            subprocess.run(["npm", "install", "-s", "--no-package-lock"], cwd=HERE, check=True)
        self.process = subprocess.Popen(["node", HERE / "duckdb.js", folder / "duck.db"], text=True,
                                        stdin=subprocess.PIPE, stdout=subprocess.PIPE)

    def load(self, name: str, files: list[Path]) -> None:
        self.milliseconds((HERE / f"{name}_schema.sql").read_text())
        for file in files:
            self.milliseconds(f"COPY {file.stem} FROM '{file}' (DELIMITER '\t', NULL '\\N')")
        self.milliseconds("CHECKPOINT")

    def milliseconds(self, query: str) -> float:
        print(json.dumps(query), file=self.process.stdin, flush=True)
        return float(self.process.stdout.readline())

    def close(self) -> None:
        self.process.communicate()


def generate(name: str, scale: float, folder: Path) -> list[Path]:
    subprocess.run(["cc", "-O2", "-w", "-o", folder / "generate", HERE / "generate.c"], check=True)
    subprocess.run([folder / "generate", name, str(scale)], cwd=folder, check=True)
    return sorted(folder.glob("*.tsv"))


def print_row(label: object, times: list[float], remark: str = "") -> None:
    ratios = "".join(f"{other / times[0]:14.2f}" for other in times[1:])
    print(f"{label:>6}{''.join(f'{each:12.1f}' for each in times)}{ratios}  {remark}".rstrip(),
          flush=True)


def queries(name: str, scale: float) -> list[str]:
    return (HERE / f"{name}_queries.sql").read_text().replace(":scale", str(scale)).split(";")[:-1]


def measure_growth(name: str, scales: list[float], rounds: int) -> None:
    """A server runs its rounds of a query together, so that the other leaves its caches alone."""
    with ExitStack() as stack:
        servers = [SqlServer(stack.enter_context(Loxo(SETTINGS))) for _ in scales]
        for server, scale in zip(servers, scales):
            with tempfile.TemporaryDirectory() as folder:
                server.load(name, generate(name, scale, Path(folder)))
        print(f"{name:>6}" + "".join(f"{f'scale {scale:g}':>12}" for scale in scales) +
              f"{'growth':>14}", flush=True)
        rows = []
        for number, texts in enumerate(zip(*(queries(name, scale) for scale in scales)), 1):
            rows.append([median([server.milliseconds(text) for _ in range(rounds + 1)][1:])
                         for server, text in zip(servers, texts)])
            print_row(number, rows[-1])
        print_row("mean", [geometric_mean(times) for times in zip(*rows)])


def compare(name: str, scale: float, rounds: int, peers: list[str]) -> bool:
    """Returns whether the answers agreed."""
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        servers = [SqlServer(stack.enter_context(kind(SETTINGS))) for kind in (Loxo, Postgres)
                   if kind is Loxo or "postgres" in peers]
        engines = [*servers, *([stack.enter_context(closing(DuckDB(folder)))]
                               if "duckdb" in peers else [])]
        files = generate(name, scale, folder)
        for engine in engines:
            engine.load(name, files)
        print(f"{name:>6}" + "".join(f"{engine.name:>12}" for engine in engines) +
              "".join(f"{'x ' + engine.name:>14}" for engine in engines[1:]))
        rows, agreed = [], True
        for number, query in enumerate(queries(name, scale), 1):
            runs = [[engine.milliseconds(query) for engine in engines] for _ in range(rounds + 1)]
            rows.append([median(times) for times in zip(*runs[1:])])
            agrees = servers[0].answers[query] == servers[-1].answers[query]
            agreed &= agrees
            print_row(number, rows[-1], "" if agrees else "the answers differ")
        print_row("mean", [geometric_mean(times) for times in zip(*rows)])
        return agreed


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--set", choices=SETS, help="default: both")
    parser.add_argument("--scale", type=float, default=1.0,
                        help="TPC-H's scale factor, or events in units of five million")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--peers", nargs="*", default=PEERS)
    parser.add_argument("--growth", type=float, metavar="FACTOR")
    arguments = parser.parse_args()
    names, scale = [arguments.set] if arguments.set else SETS, arguments.scale
    if arguments.growth:
        for name in names:
            measure_growth(name, [scale, scale * arguments.growth], arguments.rounds)
        return 0
    agreed = [compare(name, scale, arguments.rounds, arguments.peers) for name in names]
    return 0 if all(agreed) else 1


if __name__ == "__main__":
    sys.exit(main())
