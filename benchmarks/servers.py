"""Start a real server on a free loopback port."""

import os
import socket
import subprocess
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

fetch = build_opener(ProxyHandler({})).open


@contextmanager
def serving(command: Sequence[object], folder: Path, **variables: str) -> Iterator[str]:
    """Run `command`, which may hold {port}, in `folder`. Yields the site's address."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    environment = os.environ | {"AJUSTGNSS_DATA_DIR": str(folder / "uploads")} | variables
    server = subprocess.Popen([str(word).format(port=port) for word in command], cwd=folder, env=environment)
    try:
        for _ in range(300):
            if server.poll() is not None:
                raise RuntimeError("the server stopped")
            try:
                fetch(f"http://127.0.0.1:{port}/healthz").close()
                break
            except OSError:
                time.sleep(0.1)
        yield f"http://127.0.0.1:{port}"
    finally:
        server.terminate()
        server.wait(60)
