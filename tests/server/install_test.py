"""What is installed, the Debian package, libloxo, and the container's entry script."""
import gzip
import os
import subprocess
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Iterator

import pytest

from harness import PATIENCE_SECONDS, POSTGRES_BIN, ROOT, loxo_binary, postgres_program
from program import environment_with

BUILD = loxo_binary().parent
ENTRYPOINT = ROOT / "docker" / "entrypoint"
LOOPBACK = ["--listen", "127.0.0.1", "--port", "0"]


def output_of(*command: object, **options: Any) -> str:
    result = subprocess.run(list(map(str, command)), capture_output=True, text=True,
                            timeout=PATIENCE_SECONDS, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return str(result.stdout).strip()


@contextmanager
def url_of(*command: object, **options: Any) -> Iterator[str]:
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, text=True,
                          **options) as process:
        assert process.stdout
        try:
            yield next(line.strip() for line in process.stdout if line.startswith("postgresql://"))
        finally:
            process.terminate()
    assert process.returncode == 0


def only(root: Path, pattern: str) -> Path:
    (found,) = root.rglob(pattern)
    return found


@pytest.fixture(scope="module")
def root(tmp_path_factory: pytest.TempPathFactory) -> Path:
    """The package, which is made by `meson install`, unpacked under a root of its own."""
    folder = tmp_path_factory.mktemp("package")
    package = output_of(ROOT / "packaging" / "make-deb", BUILD, folder)
    depends = output_of("dpkg-deb", "--field", package, "Depends")
    assert "libuv1" in depends and "libpq5" in depends
    output_of("dpkg-deb", "--extract", package, folder / "root")
    return folder / "root"


def compile_and_run(root: Path, source: Path, folder: Path, *arguments: object) -> str:
    environment = {**os.environ, "PKG_CONFIG_PATH": str(only(root, "loxo.pc").parent),
                   "PKG_CONFIG_SYSROOT_DIR": str(root)}
    flags = output_of("pkg-config", "--cflags", "--libs", "loxo", env=environment).split()
    library = only(root, "libloxo.so")
    needs = output_of("objdump", "-p", library)
    flags += [f"-fsanitize={kind}" for kind, runtime in (("address", "asan"), ("thread", "tsan"))
              if f"lib{runtime}" in needs]
    output_of("cc", "-std=c99", "-Wall", "-Wextra", "-pedantic", "-Werror", "-pthread", source,
              "-o", folder / "program", f"-Wl,-rpath,{library.parent}", *flags)
    return output_of(folder / "program", *arguments)


def test_the_installed_server_runs_pgbench(root: Path, tmp_path: Path) -> None:
    with url_of(only(root, "bin/loxo"), "--data", "data", *LOOPBACK, cwd=tmp_path,
                env=environment_with()) as url:
        output_of(postgres_program("pgbench"), "-iq", url)
        assert "100/100" in output_of(postgres_program("pgbench"), "-c", 2, "-t", 50, url)


def test_the_unit_names_the_program_and_the_manual_every_option(root: Path) -> None:
    program = only(root, "bin/loxo")
    assert f"ExecStart=/{program.relative_to(root)} " in only(root, "loxo.service").read_text()
    manual = gzip.decompress(only(root, "loxo.1.gz").read_bytes()).decode().replace("\\-", "-")
    words = output_of(program, "--help").replace("[", " ").split()
    assert [word for word in words if word.startswith("--") and word not in manual] == []


def test_the_library_lies_where_the_loader_looks(root: Path) -> None:
    assert "lib" in only(root, "libloxo.so").relative_to(root).parts


def test_the_library_exports_only_its_interface(root: Path) -> None:
    listing = output_of("nm", "-D", "--defined-only", "-j", only(root, "libloxo.so"))
    names = {line.split("@")[0] for line in listing.splitlines()} - {"LOXO_1"}
    header = only(root, "loxo.h").read_text()
    assert names and all(f"{name}(" in header for name in names)


def test_the_example_keeps_its_guests(root: Path, tmp_path: Path) -> None:
    book = tmp_path / "book"
    assert compile_and_run(root, only(root, "example.c"), tmp_path, book, "O'Hare") == "O'Hare: 1"
    output_of(tmp_path / "program", book, "Ada")
    assert output_of(tmp_path / "program", book, "Ada") == "Ada: 2\nO'Hare: 1"
    assert "no faults" in output_of(loxo_binary(), "check", "--data", book)


def test_the_library_keeps_the_promises_of_its_header(root: Path, tmp_path: Path) -> None:
    compile_and_run(root, ROOT / "tests" / "embed" / "interface.c", tmp_path, tmp_path / "data")


def container(tmp_path: Path, **variables: str) -> dict[str, str]:
    (tmp_path / "initdb").mkdir(exist_ok=True)
    return environment_with(PATH=f"{BUILD}:{POSTGRES_BIN}:{os.environ['PATH']}",
                            PGDATA=str(tmp_path / "data"), LOXO_INITDB_DIR=str(tmp_path / "initdb"),
                            **variables)


def test_the_entry_script_initialises_a_new_folder_once(tmp_path: Path) -> None:
    (tmp_path / "secret").write_text("p@ss word\n")
    environment = container(tmp_path, POSTGRES_USER="ada", POSTGRES_DB="shop",
                            POSTGRES_PASSWORD_FILE=str(tmp_path / "secret"))
    scripts = tmp_path / "initdb"
    (scripts / "1 first.sql").write_text("CREATE TABLE t (n serial, note text)")
    (scripts / "2.sql.gz").write_bytes(gzip.compress(b"INSERT INTO t (note) VALUES ('gz')"))
    (scripts / "3.sh").write_text("""psql -c "INSERT INTO t (note) VALUES ('$POSTGRES_USER')" """)
    (scripts / "README").write_text("not a script")
    for command in (["postgres"], []):
        with url_of(ENTRYPOINT, *command, "-c", "work_mem=5MB", *LOOPBACK, env=environment) as url:
            output_of(postgres_program("pg_isready"), "-d", url)
            assert output_of(postgres_program("psql"), "-XAt", url, "-c", "SHOW work_mem", "-c",
                             "SELECT current_database(), string_agg(note, ' ' ORDER BY n) FROM t",
                             env={**os.environ, "PGPASSWORD": "p@ss word"}) == "5MB\nshop|gz ada"


def test_the_entry_script_will_not_serve_a_half_initialised_folder(tmp_path: Path) -> None:
    environment = container(tmp_path)
    (tmp_path / "initdb" / "bad.sql").write_text("SELECT 1 / 0")
    for complaint in ("division by zero", "did not finish"):
        result = subprocess.run([ENTRYPOINT, *LOOPBACK], env=environment, capture_output=True,
                                text=True, timeout=PATIENCE_SECONDS)
        assert result.returncode != 0 and complaint in result.stderr
    assert "no faults" in output_of(ENTRYPOINT, "loxo", "check", "--data", tmp_path / "data",
                                    env=environment)


def test_the_entry_script_honours_the_authentication_method(tmp_path: Path) -> None:
    environment = container(tmp_path, POSTGRES_HOST_AUTH_METHOD="trust", POSTGRES_PASSWORD="unused")
    with url_of(ENTRYPOINT, "loxo", *LOOPBACK, env=environment) as url:
        assert output_of(postgres_program("psql"), "-XAtw", url, "-c", "SELECT 1") == "1"
