"""PgBouncer, pgcli, sysbench and pgbench."""
import os
import shutil
import signal
import sys
from pathlib import Path

from common import run
from harness import Server

PGCLI_COMPLETION = """
from pgcli.completion_refresher import CompletionRefresher
from pgcli.pgcompleter import PGCompleter
from pgcli.pgexecute import PGExecute
from prompt_toolkit.document import Document

completer, executor = PGCompleter(), PGExecute("%s")
for refresh in CompletionRefresher.refreshers.values():
    refresh(completer, executor)
print(list(completer.get_completions(Document("SELECT * FROM part JOIN "), None)))
"""


class PgBouncer(Server):
    """Shares two connections to `behind`, a transaction at a time."""

    name = "PgBouncer"
    stop_signal = signal.SIGINT

    def __init__(self, behind: Server) -> None:
        super().__init__(database=behind.database)
        self.behind, self.password = behind, behind.password

    def launch(self) -> None:
        (self.folder / "users").write_text(f'"{self.user}" "{self.password}"\n')
        (self.folder / "pgbouncer.ini").write_text("\n".join([
            "[databases]", f"* = host={self.behind.host} port={self.behind.port}",
            "[pgbouncer]", f"listen_addr = {self.host}", f"listen_port = {self.port}",
            "unix_socket_dir =", "auth_type = scram-sha-256", "auth_file = users",
            "pool_mode = transaction", "default_pool_size = 2", "server_tls_sslmode = require"]))
        owner = {"user": "postgres"} if os.geteuid() == 0 else {}  # It refuses to run as root.
        if owner:
            shutil.chown(self.folder, **owner)
        self.spawn(["/usr/sbin/pgbouncer", "pgbouncer.ini"], **owner)

    def is_ready(self) -> bool:
        return "process up" in self.log()


def test_pgbench_through_pgbouncer(empty: Server) -> None:
    with PgBouncer(empty) as pool:
        pool.run("pgbench", "--initialize", "--foreign-keys", "--fillfactor=90")
        for mode in "simple", "extended":
            pool.run("pgbench", "--client=8", "--transactions=20", "--no-vacuum", "-M", mode)
        zone = pool.run("psql", "-XAtc", "SHOW TimeZone", env=pool.environment(PGTZ="Asia/Tokyo"))
        assert (zone.stdout, pool.sql("SHOW TimeZone")) == ("Asia/Tokyo\n", "UTC")
    assert empty.sql("""SELECT count(*), sum(delta) = (SELECT sum(abalance) FROM pgbench_accounts)
                        FROM pgbench_history""") == "320|t"


def test_pgcli(database: Server, tmp_path: Path) -> None:
    home = {"HOME": str(tmp_path), "XDG_CONFIG_HOME": str(tmp_path), "PAGER": "cat"}
    database.sql("CREATE TABLE part (item_id int REFERENCES item); INSERT INTO item VALUES (41)")
    script = "\\dt\n\\d item\n\\dT\nSELECT id + 1 FROM item\n"
    output = run(database, "pgcli", database.url, input=script, env=home)
    for shown in "| part ", '"item_pkey" PRIMARY KEY, btree (id)', "| mood ", "| 42 ":
        assert shown in output
    offered = run(database, sys.executable, "-c", PGCLI_COMPLETION % database.database, env=home)
    assert "item ON item.id = part.item_id" in offered


def test_sysbench(empty: Server) -> None:
    for step in "prepare", "run":
        run(empty, "sysbench", "oltp_read_write", "--db-driver=pgsql", f"--pgsql-host={empty.host}",
            f"--pgsql-port={empty.port}", f"--pgsql-user={empty.user}",
            f"--pgsql-db={empty.database}", "--table-size=2000", "--rand-type=uniform",
            "--threads=4", "--events=200", "--time=0", step)
    assert empty.sql("SELECT count(*) FROM sbtest1") == "2000"
