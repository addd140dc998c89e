"""The examples in the manual run, in order, and give the output that follows them."""
import re

import pytest

from harness import ROOT, Loxo

EXAMPLE = re.compile(r"^```sql\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?", re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("page", ["documents.md", "vectors.md"])
def test_examples_give_what_the_manual_shows(page: str) -> None:
    examples = EXAMPLE.findall((ROOT / "docs" / page).read_text(encoding="utf-8"))
    assert examples
    with Loxo() as server:
        for script, shown in examples:
            assert server.sql(script) == shown.strip(), script
