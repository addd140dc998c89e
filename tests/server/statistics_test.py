"""The planner's estimates of rows, from statistics gathered by ANALYZE and automatically."""
import re

import pytest

from wire import Wire

ROWS = 60000
QUERIES = (
    "select * from facts where skewed = 0",
    "select * from facts where skewed between 100 and 400",
    "select * from facts where sparse is null",
    "select * from facts where word like 'a%'",
    "select * from facts where clustered in (5, 500, 5000)",
    "select * from facts where day >= date '2020-01-01' + interval '90 days'",
    "select clustered from facts group by 1",
    "select day from facts group by 1",
    "select * from facts a join facts b on a.clustered = b.clustered where a.day = '2020-01-05'",
)


def estimate(client: Wire, sql: str) -> int:
    heading = client.run(f"explain {sql}").rows[0][0]
    assert heading is not None
    return int(re.findall(rb"rows=(\d+)", heading)[0])


@pytest.mark.parametrize("analyzes", (False, True))
def test_estimates_are_within_a_factor_of_two(client: Wire, analyzes: bool) -> None:
    client.run(f"""create temp table facts as
                   select g / 6 as clustered, case when g % 2 = 0 then 0 else g % 1000 end skewed,
                          case when g % 5 = 0 then g end sparse, md5(g::text) word,
                          date '2020-01-01' + g % 100 as day
                   from generate_series(1, {ROWS}) g""")
    if analyzes:
        assert client.run("analyze facts").tags == ["ANALYZE"]
    for sql in QUERIES:
        actual = int(client.value(f"select count(*) from ({sql}) q"))
        assert actual / 2 <= estimate(client, sql) <= actual * 2, sql


def test_statistics_are_renewed_once_a_table_has_changed(client: Wire) -> None:
    client.run("create temp table drifting as select g as x from generate_series(1, 4000) g")
    assert estimate(client, "select * from drifting where x = 7") == 1
    client.run("update drifting set x = 7")
    assert estimate(client, "select * from drifting where x = 7") == 4000
