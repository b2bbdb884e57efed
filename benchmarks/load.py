"""Eight clients against two gunicorn workers on loopback, with one worker killed midway. Linux only.

python -m benchmarks.load [seconds]
"""

import hashlib
import json
import os
import signal
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from http.client import HTTPException
from pathlib import Path
from urllib.error import HTTPError
from urllib.parse import urlencode

import numpy as np

import adjust
from benchmarks.networks import state
from benchmarks.servers import fetch, serving

CLIENTS, MOST_UPLOADS = 8, 2000
ROOT = Path(__file__).resolve().parent.parent


class Client:
    def __init__(self, site: str, number: int, folder: Path) -> None:
        path = state(20 + 15 * number, np.random.default_rng(number)).write(folder / f"{number}.csv")
        self.site, self.sheet, self.chi2 = (
            site,
            path.read_text(),
            adjust.adjust(adjust.read(path)).summary["chi2"],
        )
        self.stored: dict[str, str] = {}
        self.broken = self.wrong = self.refused = 0

    def check(self, address: str) -> None:
        result = json.load(fetch(f"{address}/downloads/result.json", timeout=60))
        own = result["files"][0]["sha256"] == self.stored[address]
        self.wrong += not (own and abs(result["summary"]["chi2"] / self.chi2 - 1) < 1e-9)

    def work(self, until: float) -> None:
        for attempt in range(MOST_UPLOADS):
            if time.monotonic() > until:
                return
            sheet = f"# upload {attempt}\n{self.sheet}"
            try:
                address = fetch(f"{self.site}/adjust", urlencode({"paste": sheet}).encode(), timeout=60).url
                self.stored[address] = hashlib.sha256(sheet.encode()).hexdigest()
                self.check(address)
            except HTTPError:
                self.refused += 1
            except (OSError, HTTPException):  # it was with the worker that died
                self.broken += 1

    def lost(self) -> int:
        missing = 0
        for address in self.stored:
            try:
                self.check(address)
            except HTTPError:
                missing += 1
        return missing


def run(seconds: float) -> dict[str, int]:
    command = [
        sys.executable,
        "-m",
        "gunicorn",
        "--workers=2",
        "--pid=pid",
        "--bind=127.0.0.1:{port}",
        "wsgi:application",
    ]
    with (
        tempfile.TemporaryDirectory() as name,
        serving(command, folder := Path(name), PYTHONPATH=str(ROOT), AJUSTGNSS_RATE_PER_MINUTE="0") as site,
        ThreadPoolExecutor(CLIENTS) as pool,
    ):
        clients = [Client(site, number, folder) for number in range(CLIENTS)]
        running = [pool.submit(client.work, time.monotonic() + seconds) for client in clients]
        time.sleep(seconds / 2)
        master = int((folder / "pid").read_text())
        os.kill(int(Path(f"/proc/{master}/task/{master}/children").read_text().split()[0]), signal.SIGKILL)
        for future in running:
            future.result()
        lost = sum(pool.map(Client.lost, clients))
    counts = {
        name: sum(getattr(client, name) for client in clients) for name in ("broken", "refused", "wrong")
    }
    return {"stored": sum(len(client.stored) for client in clients), "lost": lost, **counts}


if __name__ == "__main__":
    outcome = run(float(sys.argv[1]) if len(sys.argv) > 1 else 60)
    print(outcome)
    sys.exit(bool(outcome["lost"] or outcome["wrong"] or outcome["refused"]))
