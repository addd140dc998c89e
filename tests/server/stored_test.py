"""Data folders that earlier versions wrote must open, whole.

Each archive in stored/ has a folder as kill -9 left it, with a checkpoint, a log and an unfinished
transaction, and the scripts that filled and question it. A server that runs those scripts today
must give the same dump and the same answers. Beside it is a backup of the same data. Neither is
ever changed or removed. Add them for each new format:

    PYTHONPATH=tests /usr/bin/python3 tests/server/stored_test.py NAME
"""
import lzma
import re
import subprocess
import sys
import tarfile
from pathlib import Path

import psycopg
import pytest

from harness import Loxo, loxo_binary

HERE = Path(__file__).parent
ARCHIVES = sorted(HERE.glob("stored/*.tar.xz"))
BACKUPS = sorted(HERE.glob("stored/*.backup.xz"))
MORE_DATA = """
CREATE EXTENSION vector;
CREATE TABLE mixed (id serial PRIMARY KEY, doc jsonb, words tsvector, place vector(3), long text);
INSERT INTO mixed (doc, words, place)
SELECT jsonb_build_object('kind', i % 7), to_tsvector('english', 'running ' || i % 11),
       ARRAY[i, i % 5, 1] FROM generate_series(1, 200) i;
UPDATE mixed SET long = repeat('a long value ', 5000) WHERE id = 3;
CREATE INDEX ON mixed USING gin (doc);
CREATE INDEX ON mixed USING gin (words);
CREATE INDEX ON mixed USING hnsw (place vector_l2_ops);
CREATE INDEX ON mixed USING ivfflat (place vector_ip_ops) WITH (lists = 1);
CREATE TABLE copied AS
SELECT i / 100 AS run, 'name ' || i % 3 AS name FROM generate_series(1, 2000) i;
CREATE INDEX ON copied USING brin (run);
SET column_copy_min_rows = 1000;
VACUUM copied;
UPDATE copied SET name = 'marked' WHERE run = 3;
CHECKPOINT;
DELETE FROM copied WHERE run = 5;
DELETE FROM mixed WHERE id % 10 = 0;
ALTER TABLE mixed ADD added numeric DEFAULT 1.50;
CREATE DATABASE cloned TEMPLATE sample;
"""
QUESTIONS = """
SET column_copy_min_rows = 1000;
SELECT name, count(*), sum(run) FROM copied GROUP BY 1 ORDER BY 1;
SELECT count(*) FROM copied WHERE run BETWEEN 4 AND 6;
SELECT id, length(long) FROM mixed WHERE id = 3;
SELECT sum(id) FROM mixed WHERE doc @> '{"kind": 2}';
SELECT sum(id) FROM mixed WHERE words @@ to_tsquery('english', 'runs & 4');
SELECT id FROM mixed ORDER BY place <-> '[50.2, 1, 1]' LIMIT 3;
SELECT id FROM mixed ORDER BY place <#> '[1, 0, 0]' LIMIT 3;
INSERT INTO mixed (doc) VALUES ('{"kind": 2}');
SELECT count(*) FROM mixed WHERE doc @> '{"kind": 2}';
"""


def dump(server, database):
    """A crash may skip some of a sequence's values, and psql's guard has a random key."""
    text = server.run("pg_dump", database).stdout
    return re.sub(r"^(SELECT pg_catalog.setval|\\(un)?restrict|-- Dumped).*", "", text, flags=re.M)


@pytest.mark.parametrize("archive", ARCHIVES, ids=lambda path: path.name)
def test_a_folder_from_an_earlier_version_opens(archive):
    old = Loxo(database="sample")
    with tarfile.open(archive) as contents:
        contents.extractall(old.folder)
    old.password = (old.folder / "password").read_text()
    questions = (old.folder / "questions.sql").read_text()
    with old, Loxo(database="sample") as new:
        new.sql((old.folder / "fill.sql").read_text())
        for database in "sample", "cloned":
            assert dump(old, database) == dump(new, database)
        assert old.sql(questions) == new.sql(questions)
        old.stop()
        subprocess.run([loxo_binary(), "check", "--data", old.data], check=True)


@pytest.mark.parametrize("backup", BACKUPS, ids=lambda path: path.name)
def test_a_backup_from_an_earlier_version_restores(backup):
    old = Loxo(database="sample")
    with tarfile.open(backup.with_name(backup.name.replace(".backup.", ".tar."))) as contents:
        contents.extractall(old.folder)
    copy = Loxo(database="sample")
    copy.password = old.password = (old.folder / "password").read_text()
    (copy.folder / "backup").write_bytes(lzma.decompress(backup.read_bytes()))
    subprocess.run([loxo_binary(), "restore", "--data", copy.data, "--file",
                    copy.folder / "backup"], check=True)
    with old, copy:
        assert dump(old, "sample") == dump(copy, "sample")


def write_archive(name):
    script = "".join((HERE / "sample" / file).read_text() for file in ("roles.sql", "schema.sql"))
    with Loxo(database="sample") as server:
        files = {"fill.sql": script + MORE_DATA, "questions.sql": QUESTIONS,
                 "password": server.password}
        server.sql(files["fill.sql"])
        unfinished = psycopg.connect(server.url)
        unfinished.execute("DELETE FROM mixed; CREATE TABLE lost (n int)")
        server.sql("CREATE TABLE flushed (); DROP TABLE flushed")
        server.kill()
        unfinished.close()
        with tarfile.open(HERE / "stored" / f"{name}.tar.xz", "x:xz") as archive:
            archive.add(server.data, "data")
            for file, text in files.items():
                (server.folder / file).write_text(text)
                archive.add(server.folder / file, file)
        server.start()
        subprocess.run([loxo_binary(), "backup", "--url", server.url, "--file",
                        server.folder / "backup"], check=True)
        (HERE / "stored" / f"{name}.backup.xz").write_bytes(
            lzma.compress((server.folder / "backup").read_bytes()))


if __name__ == "__main__":
    write_archive(sys.argv[1])
