"""Backups, the archived log, restores and clones."""
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path
from typing import Iterator

import pytest

from conftest import Launch
from harness import PATIENCE_SECONDS, Loxo, Server, loxo_binary, postgres_program
from program import run_loxo

BALANCES = """SELECT (SELECT sum(abalance) FROM pgbench_accounts),
                     (SELECT sum(tbalance) FROM pgbench_tellers),
                     (SELECT sum(bbalance) FROM pgbench_branches),
                     (SELECT sum(delta) FROM pgbench_history)"""


def history_rows(server: Server) -> int:
    return int(server.sql("SELECT count(*) FROM pgbench_history"))


@contextmanager
def under_load(server: Server) -> Iterator[None]:
    server.run("pgbench", "-iq")
    command = [postgres_program("pgbench"), "-n", "-c", "4", "-T", str(PATIENCE_SECONDS)]
    with subprocess.Popen(command, env=server.environment(), stdout=subprocess.DEVNULL) as load:
        try:
            while history_rows(server) < 100:
                assert load.poll() is None
            yield
            assert load.poll() is None
        finally:
            load.kill()


def back_up(server: Server, file: Path) -> Path:
    result = run_loxo("backup", "--url", server.url, "--file", file)
    assert result.returncode == 0, result.stderr
    assert "(100%)" in result.stderr
    return file


@contextmanager
def restored(source: Server, *arguments: object, **settings: object) -> Iterator[Server]:
    copy = Loxo(settings)
    copy.password = source.password
    try:
        result = run_loxo("restore", "--data", copy.data, *arguments)
        assert result.returncode == 0, result.stderr
        assert "(100%)" in result.stderr and "restored to" in result.stdout
        copy.start()
        yield copy
    finally:
        copy.close()


def refusal(folder: Path, *arguments: object) -> str:
    result = run_loxo("restore", "--data", folder, *arguments)
    assert result.returncode == 1
    assert not list(folder.glob("*"))
    return result.stderr.splitlines()[-1]


def test_a_backup_under_load_restores_to_agreeing_balances(launch: Launch, tmp_path: Path) -> None:
    archive = tmp_path / "archive"
    server = launch(archive_directory=archive, max_wal_size="2MB")
    with under_load(server):
        rows_before = history_rows(server)
        backup = back_up(server, tmp_path / "backup")
        rows_after = history_rows(server)
        while history_rows(server) < rows_after + 100:
            pass
        moment = server.sql("SELECT clock_timestamp()")
        server.sql("CREATE TABLE later (); CHECKPOINT")
    with restored(server, "--file", backup) as copy:
        assert len(set(copy.sql(BALANCES).split("|"))) == 1
        assert rows_before <= history_rows(copy) <= rows_after
    with restored(server, "--file", backup, "--archive", archive, "--until", moment) as copy:
        assert len(set(copy.sql(BALANCES).split("|"))) == 1
        assert history_rows(copy) >= rows_after + 100


def test_a_restore_to_just_before_a_drop_has_the_table(launch: Launch, tmp_path: Path) -> None:
    archive = tmp_path / "archive"
    server = launch(archive_directory=archive)
    server.sql("CREATE TABLE t (n int PRIMARY KEY); INSERT INTO t VALUES (1)")
    early = server.sql("SELECT clock_timestamp()")
    source = ["--file", back_up(server, tmp_path / "backup"), "--archive", archive]
    for number, interrupt in ((2, server.kill), (3, server.stop)):
        server.sql(f"INSERT INTO t VALUES ({number})")
        interrupt()
        server.start()
    moment = server.sql("""INSERT INTO t VALUES (4); CREATE DATABASE twin TEMPLATE postgres;
                           SELECT clock_timestamp(); DROP TABLE t; CHECKPOINT""")

    with restored(server, *source, "--until", moment, archive_directory=archive) as copy:
        assert copy.sql("SELECT sum(n) FROM t") == "10"
        assert copy.sql("\\c twin\nSELECT sum(n) FROM t") == "10"
        copy.sql("CREATE TABLE of_the_copy ()")
    with restored(server, *source) as copy:
        assert copy.sql("SELECT to_regclass('t'), to_regclass('of_the_copy')") == "|"
    assert "before the backup" in refusal(tmp_path / "data", *source, "--until", early)
    assert "no commit after" in refusal(tmp_path / "data", *source, "--until", "2999-01-01")
    assert "invalid input syntax" in refusal(tmp_path / "data", *source, "--until", "soon")


def test_the_log_is_archived_without_a_checkpoint(launch: Launch, tmp_path: Path) -> None:
    server = launch(archive_directory=tmp_path)
    server.sql("CREATE TABLE t AS SELECT 'needle in the log' AS note")
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not any(b"needle in the log" in file.read_bytes() for file in tmp_path.glob("*/log-*")):
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_an_archive_with_a_gap_or_of_another_store_is_refused(launch: Launch, server: Server,
                                                              tmp_path: Path) -> None:
    archive = tmp_path / "archive"
    own = launch()
    backup = back_up(own, tmp_path / "backup")
    own.sql("CREATE TABLE never_archived ()")
    own.stop()
    own.settings["archive_directory"] = archive
    own.start()
    own.sql("CREATE TABLE archived (); CHECKPOINT")
    assert "bad or missing" in refusal(tmp_path / "data", "--file", backup, "--archive", archive)
    other = back_up(server, tmp_path / "other")
    assert "has no log of" in refusal(tmp_path / "data", "--file", other, "--archive", archive)


def test_a_damaged_or_truncated_backup_is_refused(launch: Launch, tmp_path: Path) -> None:
    server = launch()
    server.sql("CREATE TABLE t AS SELECT md5(n::text) FROM generate_series(1, 5000) n")
    whole = back_up(server, tmp_path / "backup").read_bytes()
    places = [0, 4, 8, 16, 24, 40, 95, 96, 100, 103, 104, len(whole) // 2, len(whole) - 24,
              len(whole) - 1]
    spoilt = [whole[:place] for place in places] + [whole + b"\0"]
    spoilt += [whole[:place] + bytes([whole[place] ^ 2]) + whole[place + 1:] for place in places]
    for contents in spoilt:
        (tmp_path / "spoilt").write_bytes(contents)
        assert "backup" in refusal(tmp_path / "data", "--file", tmp_path / "spoilt")


def test_a_backup_can_be_piped_into_a_restore(server: Server, tmp_path: Path) -> None:
    stream = subprocess.run([loxo_binary(), "backup", "--file", "-"], env=server.environment(),
                            capture_output=True, check=True).stdout
    result = subprocess.run([loxo_binary(), "restore", "--file", "-", "--data", tmp_path],
                            input=stream, capture_output=True, check=True)
    assert b"no faults found" in result.stdout


def test_nothing_is_overwritten(launch: Launch, tmp_path: Path) -> None:
    server = launch()
    backup = back_up(server, tmp_path / "backup")
    assert "already exists" in run_loxo("backup", "--url", server.url, "--file", backup).stderr
    assert "in use" in run_loxo("restore", "--file", backup, "--data", server.data).stderr
    server.stop()
    assert "already holds" in run_loxo("restore", "--file", backup, "--data", server.data).stderr
    assert "neither empty" in run_loxo("restore", "--file", backup, "--data", tmp_path).stderr


def test_only_a_superuser_may_take_a_backup(launch: Launch, tmp_path: Path) -> None:
    server = launch()
    server.sql("CREATE USER visitor REPLICATION PASSWORD 'secret'")
    url = f"postgresql://visitor:secret@127.0.0.1:{server.port}/postgres"
    result = run_loxo("backup", "--url", url, "--file", tmp_path / "backup")
    assert result.returncode == 1 and "permission denied" in result.stderr
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("arguments", [["backup"], ["restore", "--file", "f"],
                                       ["restore", "--file", "f", "-D", "d", "--until", "now"],
                                       ["check", "-D", "d", "--file", "f"]])
def test_missing_and_stray_options_are_usage_errors(arguments: list[str]) -> None:
    assert run_loxo(*arguments).returncode == 2


def test_a_clone_under_load_is_consistent_and_goes_its_own_way(launch: Launch) -> None:
    server = launch()
    with under_load(server):
        for number in range(5):
            server.sql(f"CREATE DATABASE clone{number} TEMPLATE postgres")
    server.kill()
    server.start()
    original = server.sql(BALANCES)
    for number in range(5):
        server.database = f"clone{number}"
        assert len(set(server.sql(BALANCES).split("|"))) == 1
        server.run("pgbench", "-n", "-t", "20")
    server.database = "postgres"
    assert server.sql(BALANCES) == original
    server.sql("DROP TABLE pgbench_accounts; DROP DATABASE clone1")
    server.stop()
    assert run_loxo("check", "--data", server.data).returncode == 0


def test_clones_take_no_room_for_their_rows(launch: Launch) -> None:
    server = launch()
    server.sql("CREATE TABLE t AS SELECT md5(n::text) FROM generate_series(1, 100000) n")
    server.sql("CHECKPOINT")
    before = (server.data / "pages").stat().st_size
    for number in range(4):
        server.sql(f"CREATE DATABASE clone{number} TEMPLATE postgres; CHECKPOINT")
    assert (server.data / "pages").stat().st_size < before * 1.2
