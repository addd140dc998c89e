"""SQLAlchemy's own suite for dialects, as dialect_suite/ sets it up."""
import sys

from common import HERE, run
from harness import Server


def test_dialect_suite(empty: Server) -> None:
    empty.sql("CREATE SCHEMA test_schema; CREATE SCHEMA test_schema_2")
    output = run(empty, sys.executable, "-m", "pytest", "-q", "--tb=short", "--dburi", empty.url,
                 cwd=HERE / "dialect_suite", env={"PYTHONPATH": "."})
    print(output.splitlines()[-1])
