"""Sorts, joins and groupings far beyond work_mem stay within a bounded resident size."""
from pathlib import Path

import pytest

from harness import Loxo

ROWS = 400_000
# Each input is some 50 MB, a dozen times work_mem.
INPUT = f"(SELECT i, repeat(md5(i::text), 4) AS pad FROM generate_series(1, {ROWS}) i OFFSET 0)"
QUERIES = {
    "sort": f"SELECT sum(i) FROM (SELECT i FROM {INPUT} a ORDER BY pad OFFSET 0) s",
    "join": f"SELECT sum(a.i) FROM {INPUT} a JOIN {INPUT} b ON a.pad = b.pad AND a.i = b.i",
    "grouping": f"SELECT sum(top) FROM (SELECT max(i) AS top FROM {INPUT} a GROUP BY pad) g",
}


@pytest.mark.parametrize("kind", QUERIES)
def test_an_operator_spills_rather_than_grows(kind):
    with Loxo({"work_mem": "4MB", "max_query_memory": "24MB"}) as server:
        assert server.sql(QUERIES[kind]) == str(ROWS * (ROWS + 1) // 2)
        process = Path(f"/proc/{server.process.pid}")
        peak_kb = int((process / "status").read_text().split("VmHWM:")[1].split()[0])
        print(f"{kind}: {peak_kb // 1024} MB resident")
        if "san.so" not in (process / "maps").read_text():  # A sanitiser has memory of its own.
            assert peak_kb < 60 * 1024
