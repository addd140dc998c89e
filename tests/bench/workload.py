"""What a benchmark is. Each family of workloads is a module that lists its FAMILIES."""
from __future__ import annotations

import re
import time
from dataclasses import dataclass, field
from statistics import mean
from typing import Callable, Optional

from harness import Server, ServerError

WARM_UP_SECONDS = 2  # PostgreSQL's new processes take this long to reach their speed.


@dataclass(frozen=True)
class Options:
    seconds: int  # of one timed run
    size: float  # of the data, as a fraction of the standard

    @property
    def run_seconds(self) -> int:
        """With the warm-up, and a last second whose report a client may not print."""
        return WARM_UP_SECONDS + self.seconds + 1

    def scaled(self, count: int) -> int:
        return max(1, round(count * self.size))


@dataclass(frozen=True)
class Workload:
    """`measure` does one run, and raises ServerError if its outcome is wrong."""

    name: str
    unit: str  # more is better if it ends in /s, and otherwise less
    measure: Callable[[Server, Options], float]
    goal: Optional[float] = None  # how many times better than PostgreSQL
    limit: Optional[float] = None  # what Loxo's own figure is to stay under


@dataclass(frozen=True)
class Family:
    """Workloads that share a pair of servers and their data."""

    load: Callable[[Server, Options], None]
    workloads: list[Workload]
    settings: dict[str, str] = field(default_factory=dict)  # of both servers


def figure(pattern: str, output: str) -> float:
    found = re.search(pattern, output)
    if not found:
        raise ServerError(f"no figure in this output:\n{output}")
    return float(found[1])


def steady_rate(pattern: str, output: str, options: Options) -> float:
    """The mean of the last of a client's reports, which come once a second."""
    rates = [float(rate) for rate in re.findall(pattern, output)]
    if len(rates) <= options.seconds or not rates[-options.seconds - 1]:
        raise ServerError(f"the run was too short to warm up:\n{output}")
    return mean(rates[-options.seconds:])


def seconds_taken(action: Callable[[], object]) -> float:
    started = time.perf_counter()
    action()
    return time.perf_counter() - started


def expect(server: Server, query: str, answer: object) -> None:
    actual = server.sql(query)
    if actual != str(answer):
        raise ServerError(f"{server.name} answered {actual} instead of {answer} to: {query}")
