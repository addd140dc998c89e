"""A TPC-C-style mix of transactions in PL/pgSQL, with foreign keys, driven by pgbench."""
from __future__ import annotations

from pathlib import Path

from harness import Server
from pgbench import drive
from workload import Family, Options, Workload, expect

WAREHOUSES = 8
CHOICES = ("\\set w random(1, :warehouses)\n\\set d random(1, 10)\n\\set c random(1, 3000)\n"
           "\\set n random(5, 15)\n\\set amount random(1, 5000)\n")
MIX = {"place_order(:w, :d, :c, :n)": 45, "pay(:w, :d, :c, :amount)": 43,
       "order_status(:w, :d, :c)": 4, "deliver(:w, :d)": 4, "stock_level(:w, :d, :n)": 4}


def load(server: Server, options: Options) -> None:
    script = Path(__file__).with_suffix(".sql").read_text()
    server.sql(f"\\set warehouses {options.scaled(WAREHOUSES)}\n{script}")


def mix(server: Server, options: Options) -> float:
    arguments = ["-D", f"warehouses={options.scaled(WAREHOUSES)}"]
    for number, (call, weight) in enumerate(MIX.items()):
        script = server.folder / f"tpcc-{number}.sql"
        script.write_text(f"{CHOICES}SELECT {call};\n")
        arguments += ["-f", f"{script}@{weight}"]
    rate = drive(server, options, 16, "prepared", *arguments)
    expect(server, "SELECT count(*) FROM inconsistencies", 0)
    return rate


FAMILIES = [Family(load, [Workload("tpcc-16", "txn/s", mix, 3.0)])]
