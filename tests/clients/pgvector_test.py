"""pgvector's client for Node.js."""
import os

import pytest

from common import HERE, run
from harness import Server


@pytest.mark.skipif(os.environ.get("AGAINST") == "postgres", reason="it lacks the extension")
def test_pgvector(empty: Server) -> None:
    run(empty, "node", HERE / "node" / "pgvector.js")
