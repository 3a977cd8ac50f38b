"""Making a portal again from its backup."""

import gzip
import json
import os
import shutil
import tarfile
import tempfile
import zlib
from datetime import datetime
from itertools import islice
from pathlib import Path

from sqlalchemy import JSON, Connection, DateTime, MetaData, Table, inspect

from orchestrator.errors import UserError
from orchestrator.portal.backup import FORMAT_VERSION, MANIFEST_NAME
from orchestrator.portal.database import connect_database, migrate, migrating

ROWS_AT_ONCE = 500


def restore(backup: Path, data: Path, database_url: str | None = None) -> None:
    """Into a new or empty folder, and an empty database."""
    if data.exists() and (not data.is_dir() or any(data.iterdir())):
        raise UserError(f"{data}: is not empty, and a restore overwrites nothing; choose a new folder for --data.")
    data.mkdir(mode=0o700, parents=True, exist_ok=True)
    try:
        with tempfile.TemporaryDirectory(dir=data) as scratch:
            revision = _unpack(backup, Path(scratch))
            for entry in Path(scratch, "files").iterdir():
                entry.rename(data / entry.name)
            _load_tables(data, database_url, revision, Path(scratch, "tables"))
    except BaseException:
        for entry in data.iterdir():
            shutil.rmtree(entry) if entry.is_dir() else entry.unlink()
        raise


def _unpack(backup: Path, folder: Path) -> str:
    """Returns the revision of its tables."""
    if not backup.is_file():
        raise UserError(f"{backup}: is not a file; name one that `gridarena portal backup` wrote.")
    try:
        with tarfile.open(backup, "r:gz") as archive:
            first = archive.next()
            content = archive.extractfile(first) if first and first.name == MANIFEST_NAME else None
            manifest = json.loads(content.read(1000) if content else b"")
            if manifest["format_version"] > FORMAT_VERSION:
                raise UserError(f"{backup}: was written by a newer gridarena; upgrade gridarena.")
            # Python has this filter only from 3.11.4, and Debian 12 has 3.11.2.
            archive.extraction_filter = getattr(tarfile, "data_filter", None)
            archive.extractall(folder, map(_harmless, archive))
            # The checksum comes after the last member.
            while archive.fileobj and archive.fileobj.read(2**20):
                pass
        (folder / "files").mkdir(exist_ok=True)
        return str(manifest["revision"])
    except (tarfile.TarError, gzip.BadGzipFile, zlib.error, EOFError, ValueError, KeyError, TypeError):
        raise UserError(f"{backup}: is not a whole backup; name one that `gridarena portal backup` wrote.") from None


def _harmless(member: tarfile.TarInfo) -> tarfile.TarInfo:
    """A backup holds only files and folders, all within itself."""
    if not (member.isfile() or member.isdir()) or member.name.startswith("/") or ".." in member.name.split("/"):
        raise ValueError(member.name)
    member.uid, member.gid, member.uname, member.gname = os.getuid(), os.getgid(), "", ""
    member.mode = member.mode & 0o755 | (0o700 if member.isdir() else 0o600)
    return member


def _load_tables(data: Path, database_url: str | None, revision: str, folder: Path) -> None:
    """As the tables then were; the migrations bring them up to date."""
    engine = connect_database(data, database_url)
    try:
        with migrating(engine) as connection:
            if inspect(connection).get_table_names():
                raise UserError("--database: is not empty, and a restore overwrites nothing; create a new one.")
            migrate(connection, revision)
            (tables := MetaData()).reflect(connection)
            for table in tables.sorted_tables:
                if (path := folder / f"{table.name}.jsonl").exists():
                    _insert(connection, table, path)
            migrate(connection)
    finally:
        engine.dispose()


def _insert(connection: Connection, table: Table, path: Path) -> None:
    times = {column.name for column in table.columns if isinstance(column.type, DateTime)}
    for column in table.columns:
        if isinstance(column.type, JSON):
            column.type = JSON(none_as_null=True)
    with path.open() as lines:
        while rows := [json.loads(line) for line in islice(lines, ROWS_AT_ONCE)]:
            for row in rows:
                row |= {name: datetime.fromisoformat(row[name]) for name in times if row[name]}
            connection.execute(table.insert(), rows)
