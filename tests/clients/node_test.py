"""The drivers, ORMs and job queue for Node.js. Each program in node/ exits 0 if all is well."""
import os
from pathlib import Path

import pytest

from common import HERE, run
from harness import Server


@pytest.mark.parametrize("driver", ["pg", "postgres"])
def test_driver(database: Server, driver: str) -> None:
    run(database, "node", HERE / "node" / f"{driver}.js")


@pytest.mark.parametrize("library",
                         ["drizzle", "typeorm", "sequelize", "knex", "pg_boss", "prisma"])
def test_library(empty: Server, library: str, tmp_path: Path) -> None:
    (tmp_path / "node_modules").symlink_to(HERE / "node" / "node_modules")
    run(empty, "node", HERE / "node" / f"{library}.js", cwd=tmp_path)


@pytest.mark.skipif(os.environ.get("AGAINST") == "postgres", reason="it lacks the extension")
def test_pgvector(empty: Server) -> None:
    run(empty, "node", HERE / "node" / "pgvector.js")
