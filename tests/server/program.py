"""Runs the loxo program with a command line of the test's choosing."""
import os
import signal
import subprocess
from contextlib import contextmanager
from typing import Iterator

from harness import PATIENCE_SECONDS, loxo_binary


def environment_with(**extra: str) -> dict[str, str]:
    return {name: value for name, value in os.environ.items()
            if not name.startswith("POSTGRES_")} | extra


def run_loxo(*arguments: object) -> subprocess.CompletedProcess[str]:
    return subprocess.run([str(loxo_binary()), *map(str, arguments)], env=environment_with(),
                          capture_output=True, text=True, timeout=PATIENCE_SECONDS)


@contextmanager
def serving(*arguments: object, **environment: str) -> Iterator[str]:
    """Gives the URL that the server printed, and expects it to exit cleanly afterwards."""
    with subprocess.Popen([str(loxo_binary()), *map(str, arguments)], text=True,
                          env=environment_with(**environment), stdout=subprocess.PIPE) as process:
        assert process.stdout
        try:
            url = process.stdout.readline().strip()
            assert url.startswith("postgresql://")
            yield url
        finally:
            process.send_signal(signal.SIGINT)
    assert process.returncode == 0
