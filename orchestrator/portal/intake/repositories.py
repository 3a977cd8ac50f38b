"""Fetching one commit of a stranger's git repository.

Nothing is ever checked out, so no hook, filter or submodule is acted on: the files leave git as a tar stream.
"""

import contextlib
import os
import re
import shlex
import signal
import subprocess
import tarfile
import threading
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import IO

from orchestrator.errors import ServiceError, UserError
from orchestrator.portal.intake.archives import unpack_tar
from orchestrator.portal.intake.tree import Tree

MAX_LISTING_BYTES = 2**24
GIT_MEMORY_MB = 2048
DEFAULT_PORTS = {"https": "443", "http": "80", "ssh": "22", "git": "9418"}
_USER, _HOST, _PATH = r"(?P<user>\w[\w.-]*)@", r"(?P<host>[A-Za-z0-9][A-Za-z0-9.-]*)", r"(?P<path>/?[\w~][\w~./+-]*)"
_URL = re.compile(rf"(?P<scheme>[A-Za-z]+)://(?:{_USER})?{_HOST}(?::(?P<port>[0-9]{{1,5}}))?/{_PATH}", re.ASCII)
_SHORT_SSH = re.compile(rf"{_USER}{_HOST}:{_PATH}", re.ASCII)
_BRANCH = re.compile(r"\w[\w./+@#-]*")
_INHERITED = ("PATH", "https_proxy", "http_proxy", "no_proxy", "HTTPS_PROXY", "NO_PROXY", "GIT_SSL_CAINFO")
_SETTINGS = (
    "core.hooksPath=/dev/null",
    # A redirect could lead off the organiser's list.
    "http.followRedirects=false",
    "transfer.bundleURI=false",
    # One pack file, which the limit on a file's size then bounds.
    "transfer.unpackLimit=1",
    "pack.threads=1",
    "core.packedGitWindowSize=32m",
)


def allowed_scheme(address: str, git_hosts: Sequence[str]) -> str:
    """The address's scheme, if it is on the organiser's list. So plain a spelling cannot be read two ways."""
    match = _URL.fullmatch(address) or _SHORT_SSH.fullmatch(address)
    parts = {"scheme": "ssh", "port": None} | match.groupdict() if match else {}
    scheme = str(parts.get("scheme"))
    if not match or ".." in match["path"] or (match["user"] and scheme != "ssh"):
        raise UserError(
            "Repository: is not a plain git address; write it like https://HOST/team/bidder.git or "
            "git@HOST:team/bidder.git, with no password in it."
        )
    origin, usual = f"{scheme}://{match['host'].lower()}", DEFAULT_PORTS.get(scheme)
    port = parts["port"] or usual
    if f"{origin}:{port}" not in git_hosts and not (port == usual and origin in git_hosts):
        fix = f"use {', '.join(git_hosts)}, or upload an archive" if git_hosts else "upload an archive"
        shown = origin if port == usual else f"{origin}:{port}"
        raise UserError(f"Repository: {shown} is not on the organiser's list; {fix}.")
    return scheme


def fetch_repository(address: str, branch: str, deploy_key: str, known_hosts: Path, scratch: Path, tree: Tree) -> str:
    """Writes the branch's files into `tree`, and returns its commit. No branch means the default one."""
    scheme = allowed_scheme(address, tree.limits.git_hosts)
    if branch and (not _BRANCH.fullmatch(branch) or ".." in branch):
        raise UserError(f"Branch: {branch!r} is not a branch's name; write one such as main.")
    git, clone = _Git(scheme, deploy_key, known_hosts, scratch, tree), scratch / "clone.git"
    chosen = [f"--branch={branch}"] if branch else []
    with git.run("clone", "--quiet", "--bare", "--depth=1", "--no-tags", "--template=", *chosen, "--", address, clone):
        pass
    with git.run(f"--git-dir={clone}", "rev-parse", "--verify", "HEAD^{commit}") as output:
        commit = output.read().decode().strip()
    # The files as committed, whatever the repository's own attributes ask for.
    (clone / "info").mkdir(exist_ok=True)
    (clone / "info" / "attributes").write_text("* -export-ignore -export-subst -filter -ident -text\n")
    with git.run(f"--git-dir={clone}", "ls-tree", "-r", "--name-only", "-z", commit) as output:
        listing = output.read(MAX_LISTING_BYTES)
        if output.read(1):
            tree.refuse(f"holds over {tree.limits.files:,} files and folders; keep only what the program needs")
    tree.survey((name, 0) for name in listing.decode(errors="replace").split("\0"))
    # If git breaks off, its own complaint says more than tarfile's.
    with git.run(f"--git-dir={clone}", "archive", commit) as output, contextlib.suppress(tarfile.TarError):
        unpack_tar(output, tree)
    return commit


class _Git:
    def __init__(self, scheme: str, deploy_key: str, known_hosts: Path, scratch: Path, tree: Tree) -> None:
        self._scheme, self._scratch, self._tree = scheme, scratch, tree
        self._deadline = time.monotonic() + tree.limits.clone_seconds
        key = scratch / "key"
        key.touch(0o600)
        key.write_text(deploy_key)
        options = (
            *("IdentitiesOnly=yes", "IdentityAgent=none", "BatchMode=yes", "LogLevel=ERROR"),
            *("StrictHostKeyChecking=accept-new", f'UserKnownHostsFile="{known_hosts}"'),
        )
        self._environment = {name: os.environ[name] for name in _INHERITED if name in os.environ} | {
            "HOME": str(scratch),
            "LC_ALL": "C",
            "GIT_CONFIG_NOSYSTEM": "1",
            "GIT_TERMINAL_PROMPT": "0",
            "GIT_ALLOW_PROTOCOL": scheme,
            "GIT_SSH_COMMAND": shlex.join(["ssh", "-F", "/dev/null", "-i", str(key), *(f"-o{o}" for o in options)]),
        }

    @contextlib.contextmanager
    def run(self, *arguments: object) -> Iterator[IO[bytes]]:
        """Yields git's output. Git and its helpers are killed at the deadline."""
        # sh counts a file's size in blocks of 512 bytes. Some systems refuse to limit memory.
        limits = f"ulimit -f {self._tree.limits.upload_mb * 2048}; ulimit -v {GIT_MEMORY_MB * 1024} 2>/dev/null"
        settings = [word for setting in _SETTINGS for word in ("-c", setting)]
        command = ["/bin/sh", "-c", f'{limits}; exec git "$@"', "git", *settings, *map(str, arguments)]
        with (self._scratch / "complaints").open("w+b") as complaints:
            process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=complaints,
                env=self._environment,
                cwd=self._scratch,
                start_new_session=True,
            )
            timer = threading.Timer(max(self._deadline - time.monotonic(), 0), _kill, [process])
            timer.start()
            assert process.stdout
            try:
                yield process.stdout
                process.stdout.close()
                process.wait()
            finally:
                timer.cancel()
                _kill(process)
                process.stdout.close()
                process.wait()
            if process.returncode:
                complaints.seek(0)
                self._explain(process.returncode, complaints.read(2000).decode(errors="replace"))

    def _explain(self, status: int, complaint: str) -> None:
        tree, limits = self._tree, self._tree.limits
        if status == 127:
            raise ServiceError("The portal has no git; upload an archive, and tell the organiser.")
        if time.monotonic() >= self._deadline:
            tree.refuse(f"took over {limits.clone_seconds:g} s to clone; try again, or upload an archive")
        packs = (self._scratch / "clone.git").glob("objects/pack/*")
        if re.search(r"signal 25|File too large|Out of memory|index-pack", complaint) or any(
            pack.stat().st_size >= limits.upload_mb << 20 for pack in packs
        ):
            tree.refuse(f"is damaged or over {limits.upload_mb:,} MB; keep only what the program needs on that branch")
        if "not found in upstream" in complaint:
            tree.refuse("has no such branch; check its spelling, and that it is pushed")
        if "Needed a single revision" in complaint:
            tree.refuse("has no commit on its default branch; push one, or name a branch")
        said = "".join(filter(str.isprintable, next(iter(complaint.splitlines()), "")))
        said = said.replace(str(self._scratch), "").removeprefix("fatal: ").rstrip(".")[:200]
        private = "add your deploy key to it" if self._scheme == "ssh" else "use its SSH address and your deploy key"
        tree.refuse(f"cannot be cloned ({said}); check the address, and if it is private, {private}")


def _kill(process: subprocess.Popen[bytes]) -> None:
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, signal.SIGKILL)
