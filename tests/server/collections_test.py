"""Collections: the examples in docs/collections.md, dumps, and writers that meet."""
import json
from concurrent.futures import ThreadPoolExecutor
from typing import Iterator

import pytest

from documents_test import EXAMPLE
from harness import ROOT, Loxo, Server, ServerError


@pytest.fixture(name="loxo")
def fresh_server() -> Iterator[Server]:
    with Loxo() as server:
        yield server


def run_examples(loxo: Server) -> None:
    examples = EXAMPLE.findall((ROOT / "docs" / "collections.md").read_text(encoding="utf-8"))
    assert examples
    for script, shown in examples:
        result = loxo.run("psql", "-XAtq", input=script, check=False)
        lines = (result.stdout + result.stderr).splitlines()
        assert [line for line in lines if line] == shown.splitlines(), script


def test_examples_give_what_the_manual_shows(loxo: Server) -> None:
    run_examples(loxo)


def test_a_restored_dump_keeps_indexes_schemas_and_references(loxo: Server) -> None:
    run_examples(loxo)
    loxo.sql("""SELECT doc.create_index('users', '{"mail": 1}', '{"unique": true}');
                SELECT doc.set('users/ada/mail', '"a@example.org"');
                CREATE VIEW adults AS SELECT id FROM doc.find('users', '{"age": {"$gt": 18}}')""")
    options = ("--restrict-key=k",) if "--restrict-key" in loxo.run("pg_dump", "-?").stdout else ()
    dump = loxo.run("pg_dump", *options).stdout
    assert "SCHEMA doc" not in dump
    with Loxo() as restored:
        restored.sql(dump)
        assert restored.run("pg_dump", *options).stdout == dump
        assert restored.sql("TABLE adults") == "ada"
        assert "posts_tags_idx" in restored.sql(
            """EXPLAIN SELECT * FROM doc.find('posts', '{"tags": "ski"}')""")
        for collection, document, fault in [
                ("users", {}, r"\$.age is required"),
                ("users", {"age": 1, "mail": "a@example.org"}, "users_mail_key"),
                ("posts", {"author": "nobody"}, "ref_author")]:
            with pytest.raises(ServerError, match=fault):
                restored.sql(f"SELECT doc.insert('{collection}', '{json.dumps(document)}')")
        restored.sql("""SELECT doc.delete('users', '{"_id": "ada"}')""")
        assert restored.sql("SELECT doc.get('posts/p1/author')") == "null"


def run_together(loxo: Server, scripts: list[str]) -> list[str]:
    with ThreadPoolExecutor(len(scripts)) as pool:
        return list(pool.map(
            lambda script: loxo.run("psql", "-XAtq", input=script, check=False).stdout, scripts))


def test_concurrent_upserts_and_sets_lose_nothing(loxo: Server) -> None:
    loxo.sql("""SELECT doc.create('c'), doc.create_index('c', '{"k": 1}', '{"unique": true}')""")
    scripts = ["".join(f"""
        SELECT doc.update('c', '{{"k": {key}}}', '{{"$inc": {{"n": 1}}}}', upsert => true);
        SELECT doc.set('c/by_path{key}/{writer}', '1');""" for key in range(50))
               for writer in "abcd"]
    run_together(loxo, scripts)
    assert loxo.sql("""SELECT doc.count('c'), doc.count('c', '{"n": 4}'),
                              doc.count('c', '{"a": 1, "b": 1, "c": 1, "d": 1}')""") == "100|50|50"


def test_one_compare_and_swap_of_a_version_wins(loxo: Server) -> None:
    loxo.sql("""SELECT doc.create('c'), doc.insert('c', '{"_id": "x"}')""")
    script = "".join(f"SELECT doc.replace('c', 'x', '{{}}', if_version => {version});"
                     for version in range(1, 101))
    wins = "".join(run_together(loxo, [script] * 4)).split().count("1")
    assert (wins, loxo.sql("SELECT version FROM c")) == (100, "101")


@pytest.mark.parametrize("action", ["restrict", "set null", "cascade"])
def test_concurrent_deletes_leave_no_dangling_reference(loxo: Server, action: str) -> None:
    loxo.sql(f"""SELECT doc.create('p'), doc.create('c');
                 SELECT doc.create_reference('c', 'p', 'p', '{action}');
                 INSERT INTO p SELECT n, '{{}}' FROM generate_series(0, 99) n""")
    inserts = "".join(f"""SELECT doc.insert('c', '{{"p": "{n}"}}');""" for n in range(100))
    deletes = "".join(f"""SELECT doc.delete('p', '{{"_id": "{n}"}}');""" for n in range(99, -1, -1))
    run_together(loxo, [inserts, inserts, deletes])
    assert loxo.sql("""SELECT count(*) FROM c WHERE doc ->> 'p' IS NOT NULL
                       AND NOT EXISTS (SELECT FROM p WHERE p.id = c.doc ->> 'p')""") == "0"
