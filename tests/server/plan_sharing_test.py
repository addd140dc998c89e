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
