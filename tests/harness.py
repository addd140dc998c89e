"""Throwaway servers on loopback, for tests and benchmarks.

    with Loxo(settings={"work_mem": "1MB"}) as server:
        assert server.sql("SELECT 1") == "1"

Loxo and Postgres are used alike. The Loxo binary is $LOXO, or else build/loxo.
$LOXO_PROCESSORS, if set, is how many processors it takes itself to have.
"""
from __future__ import annotations

import os
import secrets
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from pathlib import Path
from typing import Any, Mapping, Optional, TypeVar

ROOT = Path(__file__).resolve().parent.parent
POSTGRES_BIN = Path(os.environ.get("POSTGRES_BIN", "/usr/lib/postgresql/15/bin"))
PATIENCE_SECONDS = 120

Self = TypeVar("Self", bound="Server")


class ServerError(Exception):
    """A server or one of its clients did not do what it was asked."""


def loxo_binary() -> Path:
    return Path(os.environ.get("LOXO", ROOT / "build" / "loxo")).resolve()


def postgres_program(name: str) -> str:
    """PostgreSQL 15's own copy where there is one, since output differs between releases."""
    path = POSTGRES_BIN / name
    return str(path) if path.exists() else name


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


class Server:
    """A server with a temporary folder. It may be stopped and started again until it is closed."""

    name: str
    stop_signal: signal.Signals
    host = "127.0.0.1"
    user = "postgres"

    def __init__(self, settings: Optional[Mapping[str, object]] = None,
                 database: str = "postgres") -> None:
        self.settings = dict(settings or {})
        self.database = database
        self.password = secrets.token_hex(12)
        self.port = free_port()
        self.folder = Path(tempfile.mkdtemp(prefix=f"{self.name.lower()}-"))
        self.data = self.folder / "data"
        self.process: Optional[subprocess.Popen[bytes]] = None

    def __enter__(self: Self) -> Self:
        try:
            self.start()
        except BaseException:
            self.close()
            raise
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def launch(self) -> None:
        raise NotImplementedError

    def is_ready(self) -> bool:
        raise NotImplementedError

    def spawn(self, command: list[str], **options: Any) -> None:
        for name, value in self.settings.items():
            command = command + ["-c", f"{name}={value}"]
        with open(self.folder / "log", "wb") as log:
            self.process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log,
                                            stderr=log, cwd=self.folder, **options)

    def start(self) -> None:
        self.launch()
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not self.is_ready():
            if not self.is_running() or time.monotonic() > deadline:
                raise ServerError(f"{self.name} did not start:\n{self.log()}")
            time.sleep(0.01)

    def is_running(self) -> bool:
        return self.process is not None and self.process.poll() is None

    def stop(self) -> None:
        """Raises unless it exits cleanly, which is also how a sanitiser's finding shows."""
        assert self.process
        self.process.send_signal(self.stop_signal)
        try:
            status = self.process.wait(PATIENCE_SECONDS)
        except subprocess.TimeoutExpired:
            self.kill()
            raise ServerError(f"{self.name} did not stop:\n{self.log()}") from None
        self.process = None
        if status != 0:
            raise ServerError(f"{self.name} exited with status {status}:\n{self.log()}")

    def kill(self) -> None:
        """As kill -9 does."""
        assert self.process
        self.process.kill()
        self.process.wait()
        self.process = None

    def close(self) -> None:
        try:
            if self.process:
                self.stop()
        finally:
            shutil.rmtree(self.folder, ignore_errors=True)

    def log(self) -> str:
        """What it has printed since it was last started."""
        return (self.folder / "log").read_text(errors="replace")

    @property
    def url(self) -> str:
        return f"postgresql://{self.user}:{self.password}@{self.host}:{self.port}/{self.database}"

    def environment(self, **extra: str) -> dict[str, str]:
        """Points any libpq client at this server, whatever the caller's own PG variables say."""
        inherited = {name: value for name, value in os.environ.items() if name[:2] != "PG"}
        return {**inherited, "PGHOST": self.host, "PGPORT": str(self.port), "PGUSER": self.user,
                "PGPASSWORD": self.password, "PGDATABASE": self.database, "LC_ALL": "C.UTF-8",
                "PGCLIENTENCODING": "UTF8", **extra}

    def run(self, program: str, *arguments: str, check: bool = True,
            **options: Any) -> subprocess.CompletedProcess[str]:
        """Runs a client such as psql or pgbench to its end. `options` go to subprocess.run."""
        options = {"env": self.environment(), "stdout": subprocess.PIPE, "stderr": subprocess.PIPE,
                   "encoding": "utf-8", "errors": "replace", **options}
        result = subprocess.run([postgres_program(program), *arguments], **options)
        if check and result.returncode != 0:
            raise ServerError(f"{program} failed on {self.name}:\n{result.stderr or result.stdout}")
        return result

    def sql(self, script: str) -> str:
        """Runs it through psql, and returns a line for each row with | between the values."""
        return self.run("psql", "-XAtq", "-v", "ON_ERROR_STOP=1", input=script).stdout.strip()


class Loxo(Server):
    name = "Loxo"
    stop_signal = signal.SIGTERM

    def launch(self) -> None:
        account = {"POSTGRES_USER": self.user, "POSTGRES_PASSWORD": self.password,
                   "POSTGRES_DB": self.database}
        processors = os.environ.get("LOXO_PROCESSORS")
        self.spawn([str(loxo_binary()), "--data", str(self.data), "--port", str(self.port),
                    *(["-c", f"processors={processors}"] if processors else [])],
                   env={**os.environ, **account})

    def is_ready(self) -> bool:
        return "://" in self.log()


class Postgres(Server):
    """PostgreSQL 15, with Loxo's locale and time zone."""

    name = "PostgreSQL"
    stop_signal = signal.SIGINT
    initdb_options = ["--no-sync"]

    def owner(self) -> dict[str, Any]:
        """It refuses to run as root."""
        return {"user": "postgres", "group": "postgres"} if os.geteuid() == 0 else {}

    def initialise(self) -> None:
        password_file = self.folder / "password"
        password_file.write_text(self.password)
        if self.owner():
            shutil.chown(self.folder, **self.owner())
            shutil.chown(password_file, **self.owner())
        self.run("initdb", *self.initdb_options, "--auth=scram-sha-256", "--locale=C.UTF-8",
                 "-U", self.user, f"--pwfile={password_file}", str(self.data), cwd=self.folder,
                 env=self.environment(TZ="UTC"), **self.owner())

    def launch(self) -> None:
        self.spawn([postgres_program("postgres"), "-D", str(self.data), "-h", self.host,
                    "-p", str(self.port), "-k", ""], env=self.environment(), **self.owner())

    def is_ready(self) -> bool:
        return "ready to accept connections" in self.log()

    def start(self) -> None:
        is_new = not self.data.exists()
        if is_new:
            self.initialise()
        super().start()
        if is_new and self.database != "postgres":
            self.recreate_database()

    def recreate_database(self) -> None:
        self.run("psql", "-X", "-d", "template1",
                 "-c", f"DROP DATABASE IF EXISTS {self.database} WITH (FORCE)",
                 "-c", f"CREATE DATABASE {self.database}")
