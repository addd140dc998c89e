"""The drivers for C, Java, Go, Ruby and PHP, and ActiveRecord. Each exits 0 if all is well."""
from pathlib import Path

import pytest

from common import HERE, run
from harness import Server

PROGRAMS = HERE / "programs"


def test_libpq(database: Server, tmp_path: Path) -> None:
    flags = run(database, "pkg-config", "--cflags", "--libs", "libpq").split()
    run(database, "cc", PROGRAMS / "libpq.c", "-o", tmp_path / "client", *flags)
    for sslmode in "disable", "require":
        database.sql("TRUNCATE item")
        run(database, tmp_path / "client", env={"PGSSLMODE": sslmode})


def test_jdbc(database: Server) -> None:
    run(database, "java", "-XX:TieredStopAtLevel=1", "-cp", "/usr/share/java/postgresql.jar",
        PROGRAMS / "Jdbc.java")


def test_go(database: Server) -> None:
    run(database, "go", "run", PROGRAMS / "libpq.go",
        env={"GO111MODULE": "off", "GOPATH": "/usr/share/gocode"})


@pytest.mark.parametrize("interpreter, program", [("ruby", "pg.rb"), ("php", "pdo.php")])
def test_script(database: Server, interpreter: str, program: str) -> None:
    run(database, interpreter, PROGRAMS / program)


def test_active_record(empty: Server) -> None:
    run(empty, "ruby", PROGRAMS / "active_record.rb")
