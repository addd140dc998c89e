"""The examples in docs/documents.md run, in order, and give the output that follows them."""
import re

from harness import ROOT, Loxo

EXAMPLE = re.compile(r"^```sql\n(.*?)^```\n(?:\n```text\n(.*?)^```\n)?", re.DOTALL | re.MULTILINE)


def test_examples_give_what_the_manual_shows() -> None:
    examples = EXAMPLE.findall((ROOT / "docs" / "documents.md").read_text(encoding="utf-8"))
    assert examples
    with Loxo() as server:
        for script, shown in examples:
            assert server.sql(script) == shown.strip(), script
