"""Plans and their executions pass between connections, and outlive the one that made them."""
import psycopg

from harness import Loxo


def test_an_execution_outlives_the_connection_that_built_it():
    query = "SELECT mood, name FROM people WHERE name > 'a' ORDER BY name, mood"
    with Loxo() as server:
        server.sql("CREATE TYPE mood AS ENUM ('sad', 'glad');"
                   "CREATE TABLE people (mood mood, name text);"
                   "INSERT INTO people VALUES ('glad', 'b'), ('sad', 'b'), ('sad', 'a')")
        for _ in range(20):
            with psycopg.connect(server.url, autocommit=True) as connection:
                assert connection.execute(query).fetchall() == [("sad", "b"), ("glad", "b")]


def test_only_a_value_of_unusual_frequency_gets_a_plan_of_its_own():
    with Loxo() as server, psycopg.connect(server.url, autocommit=True) as connection:
        server.sql("CREATE TABLE jobs AS SELECT i % 8 AS queue,"
                   "  CASE WHEN i % 2 = 0 THEN 0 ELSE i END AS owner"
                   "  FROM generate_series(1, 40000) i;"
                   "CREATE INDEX ON jobs (queue); CREATE INDEX ON jobs (owner); ANALYZE jobs")

        def count_and_custom_plans(column, value):
            connection.execute(f"PREPARE p AS SELECT count(*) FROM jobs WHERE {column} = $1")
            count, = connection.execute(f"EXECUTE p({value})").fetchone()
            custom, = connection.execute("SELECT custom_plans FROM pg_prepared_statements"
                                         " WHERE name = 'p'").fetchone()
            connection.execute("DEALLOCATE p")
            return count, custom

        assert count_and_custom_plans("queue", 3) == (5000, 0)
        assert count_and_custom_plans("owner", 7) == (1, 0)
        assert count_and_custom_plans("owner", 0) == (20000, 1)
