"""loxo.conf, reloading, and ALTER SYSTEM."""
import signal
import time
from pathlib import Path

import pytest

from conftest import Launch
from harness import PATIENCE_SECONDS, Loxo, ServerError
from program import run_loxo

RELOAD = "SELECT pg_reload_conf();"


def test_a_file_put_in_a_new_folder_lies_beneath_the_command_line() -> None:
    server = Loxo({"lock_timeout": "3s"})
    server.data.mkdir()
    (server.data / "loxo.conf").write_bytes(
        b"\xef\xbb\xbfwork_mem = 5MB  # a comment\r\n\r\n  # another\r\nlock_timeout 1s\r\n"
        b"app.motto='it''s # one'\r\nmax_connections=77")
    with server:
        assert server.sql("SHOW work_mem; SHOW lock_timeout; SHOW app.motto; SHOW max_connections"
                          ).splitlines() == ["5MB", "3s", "it's # one", "77"]
        assert server.sql("SELECT source, sourceline FROM pg_settings WHERE name = 'work_mem'"
                          ) == "configuration file|1"


@pytest.mark.parametrize("line, complaint", [
    (b"wrok_mem = 1MB", "work_mem"), (b"work_mem = lots", "invalid value"),
    (b"work_mem =", "missing"), (b"search_path = 'a, b", "not closed"),
    (b"search_path = a, b", "quotes"), (b"= 1", "name"), (b"app.x = \xff", "UTF-8"),
    (b"role = postgres", "connection"), (b"server_version = 16", "cannot be changed"),
])
def test_a_bad_line_is_named(tmp_path: Path, line: bytes, complaint: str) -> None:
    (tmp_path / "loxo.conf").write_bytes(b"# fine\n" + line + b"\n")
    result = run_loxo("--data", tmp_path, "--port", 0)
    assert result.returncode == 1
    assert "loxo.conf:2: " in result.stderr and complaint in result.stderr


def test_a_reload_reaches_open_connections_but_spares_what_they_set(launch: Launch) -> None:
    server = launch()
    (server.data / "loxo.conf").write_text("work_mem 5MB\nlock_timeout 5s\nDateStyle German\n")
    assert server.sql(f"""SET lock_timeout = '2s'; SET work_mem = '1MB'; RESET work_mem;
                          BEGIN; {RELOAD} SHOW work_mem; COMMIT;
                          SHOW work_mem; SHOW lock_timeout; SELECT date '2020-01-02';
                          RESET lock_timeout; SHOW lock_timeout"""
                      ).splitlines() == ["t", "64MB", "5MB", "2s", "02.01.2020", "5s"]
    (server.data / "loxo.conf").write_text("")
    assert server.sql(RELOAD + "SHOW work_mem") == "t\n64MB"


def test_sighup_reloads_and_a_bad_file_changes_nothing(launch: Launch) -> None:
    server = launch()
    assert server.process
    (server.data / "loxo.conf").write_text("work_mem = 5MB\n")
    server.process.send_signal(signal.SIGHUP)
    deadline = time.monotonic() + PATIENCE_SECONDS
    while server.sql("SHOW work_mem") != "5MB":
        assert time.monotonic() < deadline
    (server.data / "loxo.conf").write_text("work_mem = 6MB\nnonsense = 1\n")
    assert server.sql(RELOAD + "SHOW work_mem") == "f\n5MB"
    assert "loxo.conf:2: " in server.log()


def test_alter_system_overrides_the_file_and_outlasts_a_restart(launch: Launch) -> None:
    server = launch()
    (server.data / "loxo.conf").write_text("work_mem = 5MB\n")
    connections = "SELECT setting, pending_restart FROM pg_settings WHERE name = 'max_connections'"
    assert server.sql(f"""ALTER SYSTEM SET work_mem = '6MB'; ALTER SYSTEM SET WORK_MEM = '7MB';
                          ALTER SYSTEM SET search_path = "o'hare", public;
                          ALTER SYSTEM SET max_connections = 50;
                          {RELOAD} SHOW work_mem; SHOW search_path; {connections}"""
                      ).splitlines() == ["t", "7MB", '"o\'hare", public', "10000|t"]
    server.stop()
    server.start()
    assert server.sql(connections) == "50|f"
    assert server.sql(f"ALTER SYSTEM RESET work_mem; {RELOAD} SHOW work_mem") == "t\n5MB"
    assert server.sql(f"ALTER SYSTEM RESET ALL; {RELOAD} SHOW search_path") == 't\n"$user", public'


def test_alter_system_checks_what_it_is_given_and_by_whom(launch: Launch) -> None:
    server = launch()
    server.sql("CREATE ROLE tuner; GRANT ALTER SYSTEM ON PARAMETER work_mem TO tuner")
    for script, complaint in [
        ("ALTER SYSTEM SET work_mem = 'lots'", "invalid value"),
        ("ALTER SYSTEM SET nonsense = 1", "unrecognized"),
        ("ALTER SYSTEM SET server_version = 16", "cannot be changed"),
        ("ALTER SYSTEM SET application_name = E'a\\nb'", "newline"),
        ("BEGIN; ALTER SYSTEM SET work_mem = '1MB'", "transaction block"),
        ("SET ROLE tuner; ALTER SYSTEM SET lock_timeout = 1", "permission denied"),
        ("SET ROLE tuner; ALTER SYSTEM RESET ALL", "permission denied"),
        ("SET ROLE tuner; " + RELOAD, "permission denied"),
    ]:
        with pytest.raises(ServerError, match=complaint):
            server.sql(script)
    assert not (server.data / "loxo.auto.conf").exists()
    server.sql("SET ROLE tuner; ALTER SYSTEM SET work_mem = '1MB'")
    assert server.sql(RELOAD + "SHOW work_mem") == "t\n1MB"
