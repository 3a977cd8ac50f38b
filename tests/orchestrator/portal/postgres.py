"""A throw-away PostgreSQL server, reached through a socket in its own folder."""

import contextlib
import itertools
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import psycopg


def programs_folder():
    found = [*map(Path, filter(None, [shutil.which("initdb")])), *Path("/usr/lib/postgresql").glob("*/bin/initdb")]
    return found[0].resolve().parent if found else None


@contextlib.contextmanager
def running_postgres():
    """Yields a function that makes an empty database and returns its URL."""
    # PostgreSQL refuses to run as root.
    user = "nobody" if os.geteuid() == 0 else None
    with tempfile.TemporaryDirectory(prefix="gridarena-pg-") as home:

        def run(program, *arguments):
            command = [programs_folder() / program, "-D", f"{home}/data", *arguments]
            subprocess.run(command, user=user, cwd=home, check=True, stdout=subprocess.DEVNULL)

        def new_database(numbers=itertools.count()):  # noqa: B008
            name = f"portal{next(numbers)}"
            with psycopg.connect(host=home, user="portal", dbname="postgres", autocommit=True) as connection:
                connection.execute(f"CREATE DATABASE {name}")
            return f"postgresql://portal@/{name}?host={home}"

        if user:
            shutil.chown(home, user)
        run("initdb", "--username=portal", "--auth=trust", "--encoding=UTF8", "--no-locale", "--no-sync")
        run("pg_ctl", "start", "--wait", "-t", "300", "-l", "log", "-o", f"-k {home} -h '' -F")
        try:
            yield new_database
        finally:
            run("pg_ctl", "stop", "--mode=immediate")
