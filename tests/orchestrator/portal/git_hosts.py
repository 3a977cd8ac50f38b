"""Git repositories, and servers for them on the loopback address."""

import asyncio
import contextlib
import gzip
import os
import shlex
import subprocess
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import asyncssh


def git(folder, *arguments):
    identity = ("-c", "user.name=Test", "-c", "user.email=test@example.org")
    environment = os.environ | {"GIT_CONFIG_GLOBAL": os.devnull}
    command = ["git", "-C", folder, *identity, *arguments]
    return subprocess.run(command, check=True, capture_output=True, text=True, env=environment).stdout.strip()


def commit(folder, files):
    """Makes the repository if need be, and returns the commit."""
    if not folder.exists():
        folder.mkdir()
        git(folder, "init", "--initial-branch=main")
    for name, content in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        git(folder, "add", name)
    git(folder, "commit", "--allow-empty", "-m", "Change")
    return git(folder, "rev-parse", "HEAD")


class _SmartHttp(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        name = self.path.split("/")[1]
        if name == "stalls":
            self.server.closing.wait(300)
        elif name == "moved":
            self._answer(302, Location=self.path.replace("/moved", self.server.moved_to))
        elif not (self.server.root / name).exists():
            self._answer(404)
        else:
            body = b"001e# service=git-upload-pack\n0000" + self._upload_pack(b"", "--advertise-refs")
            self._answer(200, body, **{"Content-Type": "application/x-git-upload-pack-advertisement"})

    def do_POST(self):
        wanted = self.rfile.read(int(self.headers["Content-Length"]))
        body = self._upload_pack(gzip.decompress(wanted) if self.headers["Content-Encoding"] else wanted)
        self._answer(200, body, **{"Content-Type": "application/x-git-upload-pack-result"})

    def _upload_pack(self, wanted, *options):
        command = ["git", "upload-pack", "--stateless-rpc", *options, self.server.root / self.path.split("/")[1]]
        return subprocess.run(command, input=wanted, capture_output=True).stdout

    def _answer(self, status, body=b"", **headers):
        self.send_response(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        with contextlib.suppress(ConnectionError):
            self.wfile.write(body)

    def log_message(self, *_):
        pass


@contextlib.contextmanager
def http_host(root):
    """Serves the repositories in `root`. /stalls never answers, and /moved redirects to `moved_to`."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _SmartHttp) as server:
        server.root, server.requests, server.closing = root, [], threading.Event()
        server.origin = f"http://127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        try:
            yield server
        finally:
            server.closing.set()
            server.shutdown()


@contextlib.contextmanager
def ssh_host(root, public_key):
    """Serves the repositories in `root` to the holder of one key. Yields its origin."""

    async def upload_pack(channel):
        folder = root / shlex.split(channel.command)[1].strip("/")
        process = await asyncio.create_subprocess_exec(
            "git", "upload-pack", folder, stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )
        await channel.redirect(stdin=process.stdin)
        while block := await process.stdout.read(2**16):
            channel.stdout.write(block)
        channel.exit(await process.wait())

    async def listen():
        return await asyncssh.listen(
            "127.0.0.1",
            0,
            server_host_keys=[asyncssh.generate_private_key("ssh-ed25519")],
            authorized_client_keys=asyncssh.import_authorized_keys(public_key),
            process_factory=upload_pack,
            encoding=None,
        )

    loop = asyncio.new_event_loop()
    server = loop.run_until_complete(listen())
    thread = threading.Thread(target=loop.run_forever, daemon=True)
    thread.start()
    try:
        yield f"ssh://127.0.0.1:{server.get_port()}"
    finally:
        loop.call_soon_threadsafe(lambda: (server.close(), loop.stop()))
        thread.join()
