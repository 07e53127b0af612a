"""Prometheus metrics: this process's requests, and the whole service's jobs."""

import logging
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from prometheus_client import CollectorRegistry, Counter, Histogram, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from qalyst_service.api.compute_pool import Pool
from qalyst_worker.job_status import Usage

_log = logging.getLogger(__name__)
_BUCKETS = (0.005, 0.025, 0.1, 0.25, 1, 5, 20, 60)


class Metrics:
    def __init__(self) -> None:
        self._registry = CollectorRegistry()
        self._requests = Counter(
            "qalyst_requests", "Requests answered.", ["route", "status"], registry=self._registry
        )
        self._seconds = Histogram(
            "qalyst_request_seconds",
            "Time until an answer begins.",
            ["route"],
            buckets=_BUCKETS,
            registry=self._registry,
        )

    def record(self, route: str, status: int, seconds: float) -> None:
        self._requests.labels(route, status).inc()
        self._seconds.labels(route).observe(seconds)

    def render(self, usage: Usage | None, pools: Mapping[str, Pool]) -> bytes:
        return generate_latest(self._registry) + generate_latest(_Snapshot(usage, pools))


@dataclass
class _Snapshot(Collector):
    usage: Usage | None
    pools: Mapping[str, Pool]

    def collect(self) -> Iterator[Metric]:
        waiting = GaugeMetricFamily(
            "qalyst_waiting_requests", "Requests waiting for a turn.", labels=["pool", "lane"]
        )
        for name, pool in self.pools.items():
            waiting.add_metric([name, "quick"], pool.quick.waiting)
            waiting.add_metric([name, "slow"], pool.slow.waiting)
        yield waiting
        yield GaugeMetricFamily("qalyst_redis_up", "1 if Redis answers.", self.usage is not None)
        if (usage := self.usage) is None:
            return
        jobs = GaugeMetricFamily("qalyst_jobs", "Stored jobs.", labels=["status"])
        for status, count in usage.jobs.items():
            jobs.add_metric([status], count)
        yield jobs
        for name, family in (
            ("workers", GaugeMetricFamily),
            ("storage_bytes", GaugeMetricFamily),
            ("storage_budget_bytes", GaugeMetricFamily),
            ("accepted_jobs", CounterMetricFamily),
            ("retried_steps", CounterMetricFamily),
        ):
            meaning = Usage.model_fields[name].description or name
            yield family(f"qalyst_{name}", meaning, getattr(usage, name))


class Measured:
    """Counts and times requests by the name of their route, so that labels stay few."""

    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app = app
        self._metrics = metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        began = time.perf_counter()

        def record(status: int) -> None:
            route = getattr(scope.get("route"), "name", None) or "none"
            seconds = time.perf_counter() - began
            self._metrics.record(route, status, seconds)
            # Headers and the query are left out: either could hold a key.
            _log.debug("%s %r: %d in %.3f s", scope["method"], scope["path"], status, seconds)

        async def send_measured(message: Message) -> None:
            if message["type"] == "http.response.start":
                record(message["status"])
            await send(message)

        try:
            await self._app(scope, receive, send_measured)
        except Exception:
            record(500)
            raise
