"""A server of our own that is given statements, and what went wrong with them.

Any answer will do, and any error but an internal one. A crash or a hang is noted, and the server
is replaced.
"""
from __future__ import annotations

import re
import select
import sys
import time
from pathlib import Path
from typing import Any

import psycopg
from psycopg import pq

from harness import Loxo, ServerError

HANG_SECONDS = 20
# Bad arguments that PostgreSQL too answers with XX000.
EXCUSED = re.compile(rb"expected .-element|unrecognized (weight|objtype)|tsvector_update_trigger")
SETTINGS = {"max_query_memory": "256MB", "shared_buffers": "64MB", "durability": "performance"}


class Probe:
    def __init__(self, timeout: str = "300ms") -> None:
        self.timeout = timeout
        self.statements = self.answered = self.findings = 0
        self.start()

    def start(self) -> None:
        """Its role is no superuser, so that no statement can reach the files."""
        self.server = Loxo(SETTINGS)
        self.server.start()
        self.server.sql("CREATE EXTENSION vector; CREATE EXTENSION pg_trgm; CREATE EXTENSION ltree;"
                        "CREATE ROLE fuzzer; GRANT ALL ON SCHEMA public TO fuzzer; SET ROLE fuzzer;"
                        + (Path(__file__).parent / "schema.sql").read_text())
        self.connect()

    def connect(self) -> None:
        self.connection = psycopg.connect(self.server.url, autocommit=True)
        self.connection.execute("SET SESSION AUTHORIZATION fuzzer;"
                                f"SET statement_timeout = '{self.timeout}'")

    def rows(self, sql: str) -> list[Any]:
        return self.connection.execute(sql).fetchall()

    def report(self, what: str, sql: str) -> None:
        self.findings += 1
        print(f"FINDING: {what}\n{sql[:6000]}\n", file=sys.stderr, flush=True)

    def exchange(self, sql: str) -> pq.abc.PGresult | None:
        """The last result, or None if the server died or stayed silent."""
        link, last = self.connection.pgconn, None
        link.nonblocking = 0
        try:
            link.send_query(sql.encode())
            while True:
                while link.is_busy():
                    # A second at a time, so that being suspended is not taken for a hang.
                    if not any(select.select([link.socket], [], [], 1)[0]
                               for _ in range(HANG_SECONDS)):
                        return None
                    link.consume_input()
                if (result := link.get_result()) is None:
                    return last
                last = result
        except psycopg.OperationalError:
            return None

    def attempt(self, sql: str) -> bool:
        """Whether it succeeded."""
        self.statements += 1
        result = self.exchange(sql)
        if result is None:
            time.sleep(1)  # A sanitiser may still be writing its report.
            what = "hang" if self.server.is_running() else "crash"
            self.report(f"{what}\n{self.server.log()[:6000]}", sql)
            self.connection.close()
            self.server.kill()
            self.server.close()
            self.start()
            return False
        if result.error_field(pq.DiagnosticField.SQLSTATE) == b"XX000" and not EXCUSED.search(
                result.error_message):
            self.report(result.error_message.decode(errors="replace"), sql)
        succeeded = result.status != pq.ExecStatus.FATAL_ERROR
        self.answered += succeeded
        return succeeded

    def attempt_and_undo(self, sql: str) -> None:
        self.exchange("BEGIN")
        self.attempt(sql)
        self.exchange("ROLLBACK")

    def finish(self) -> bool:
        """Stops the server, which is when leaks show. True if nothing was found."""
        self.connection.close()
        try:
            self.server.close()
        except ServerError as error:
            self.report(str(error), "(at shutdown)")
        print(f"{self.statements} statements, {self.answered} answered, {self.findings} findings")
        return self.findings == 0
