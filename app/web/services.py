"""What a worker keeps between requests: the store, the throttle, and recent results."""

import threading
import time
from collections import OrderedDict
from collections.abc import Hashable

from flask import current_app, request
from werkzeug.exceptions import NotFound, TooManyRequests

from adjust.model.options import Options, as_texts
from app.settings import Settings
from app.tasks import Outcome, Task
from app.web.examples import EXAMPLES
from app.web.store import Store, Upload
from app.web.throttle import Throttle

CACHED_RESULTS, CACHED_BASELINES = 48, 60_000
SWEEP_SECONDS = 600
FREE_SECONDS, COST_OF_SECOND = 1.0, 10.0


class Services:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.store = Store(settings.data_dir, 86_400 * settings.keep_days, 1e6 * settings.quota_mb)
        self._throttle = Throttle(settings.rate_per_minute)
        self._recent: OrderedDict[tuple[str, Hashable], tuple[Outcome, int]] = OrderedDict()
        self._lock = threading.Lock()
        self._next_sweep = 0.0

    def charge(self, cost: float = 1.0) -> None:
        if wait := self._throttle.charge(request.remote_addr or "", cost):
            raise TooManyRequests(retry_after=wait)

    def charge_for_time(self, seconds: float) -> None:
        """Counting requests alone would let a few large networks keep the server busy."""
        if seconds > FREE_SECONDS:
            self._throttle.charge(
                request.remote_addr or "", COST_OF_SECOND * (seconds - FREE_SECONDS), spent=True
            )

    def sweep_if_due(self) -> bool:
        """There are no background threads on every host, so requests do the housekeeping."""
        if due := time.monotonic() >= self._next_sweep:
            self._next_sweep = time.monotonic() + SWEEP_SECONDS
            self.store.sweep()
        return due

    def upload(self, token: str, contents: bool = True) -> Upload:
        found = EXAMPLES[token].upload() if token in EXAMPLES else self.store.load(token, contents)
        if found is None:
            self.forget(token)
            raise NotFound
        return found

    def outcome(self, token: str, task: Task, options: Options) -> Outcome:
        with self._lock:
            if (key := _key(token, task, options)) in self._recent:
                self._recent.move_to_end(key)
                return self._recent[key][0]
        self.charge()
        outcome = task.run(task.read(self.upload(token).inputs, options), options)
        self.remember(token, task, options, outcome)
        return outcome

    def remember(self, token: str, task: Task, options: Options, outcome: Outcome) -> None:
        size = sum(len(network.baselines) for network in outcome.report.networks)
        with self._lock:
            self._recent[_key(token, task, options)] = outcome, size
            while len(self._recent) > 1 and (
                len(self._recent) > CACHED_RESULTS
                or sum(size for _, size in self._recent.values()) > CACHED_BASELINES
            ):
                self._recent.popitem(last=False)

    def forget(self, token: str) -> None:
        with self._lock:
            for key in [key for key in self._recent if key[0] == token]:
                del self._recent[key]


def _key(token: str, task: Task, options: Options) -> tuple[str, Hashable]:
    return token, (task.name, *as_texts(options).items())


def services() -> Services:
    return current_app.extensions["ajustgnss"]
