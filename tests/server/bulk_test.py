"""Inputs long enough for COPY's helper thread, and for the shared plan of a long INSERT."""
import psycopg
import pytest

ROWS = 40000


@pytest.fixture
def connection(server):
    with psycopg.connect(server.url, autocommit=True) as connection:
        connection.execute("CREATE TEMP TABLE t (id bigint PRIMARY KEY, amount numeric(6, 1),"
                           " note varchar(30), doc jsonb, at serial)")
        yield connection


def copy_lines(connection, replaced):
    lines = (replaced.get(n, f'{n},{n % 1000}.25,"note\n{n}","{{""n"": {n}}}"')
             for n in range(1, ROWS + 1))
    with connection.cursor().copy("COPY t (id, amount, note, doc) FROM STDIN (FORMAT csv)") as copy:
        copy.write("\n".join(lines))


def test_a_long_copy_keeps_every_value_and_the_order(connection):
    copy_lines(connection, {})
    assert connection.execute(
        "SELECT count(*) FROM t WHERE at = id AND amount = id % 1000 + 0.3"
        " AND note = E'note\\n' || id AND doc = jsonb_build_object('n', id)").fetchone() == (ROWS,)


@pytest.mark.parametrize("distance", [1, 700, 5000, 9000])
@pytest.mark.parametrize("first, second, error", [
    ('7,,"a\nb",', 'x,,"a\nb",', psycopg.errors.UniqueViolation),
    ('x,,"a\nb",', '7,,"a\nb",', psycopg.errors.InvalidTextRepresentation),
])
def test_a_long_copy_reports_its_first_bad_line(connection, first, second, error, distance):
    with pytest.raises(error, match="COPY t, line 40000\\b"):
        copy_lines(connection, {20000: first, 20000 + distance: second})
    assert connection.execute("SELECT count(*) FROM t").fetchone() == (0,)


def insert_rows(connection, first, note="note"):
    rows = (f"({n}, {'NULL' if n % 100 == 0 else f'{n % 1000}.25'}, '{note} {n}')"
            for n in range(first, first + 1000))
    connection.execute(f"INSERT INTO t (id, amount, note) VALUES {', '.join(rows)}")


def test_long_inserts_of_one_pattern_each_convert_their_own_values(connection):
    for first in range(0, 5000, 1000):
        insert_rows(connection, first)
    assert connection.execute(
        "SELECT count(*), count(amount) FROM t WHERE at = id + 1 AND note = 'note ' || id"
        " AND amount IS NOT DISTINCT FROM CASE WHEN id % 100 > 0 THEN id % 1000 + 0.3 END"
    ).fetchone() == (5000, 4950)
    with pytest.raises(psycopg.errors.StringDataRightTruncation):
        insert_rows(connection, 5000, "long" * 10)
