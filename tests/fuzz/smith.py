"""Runs the queries that sqlsmith makes up."""
import subprocess
import time

from probe import Probe

ROUND_QUERIES = 2000  # sqlsmith reads the whole catalog for each round


def run(seconds: float, seed: int) -> bool:
    probe = Probe(timeout="100ms")
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        seed += 1
        script = subprocess.run(
            ["sqlsmith", f"--target={probe.server.url}", "--dry-run", f"--seed={seed}",
             f"--max-queries={ROUND_QUERIES}", *(["--exclude-catalog"] if seed % 4 else [])],
            check=True, capture_output=True, text=True).stdout
        for sql in script.split(";\n"):
            if time.monotonic() < deadline:
                probe.attempt_and_undo(sql)
    return probe.finish()
