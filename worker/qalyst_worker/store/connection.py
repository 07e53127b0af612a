"""The connection to Redis, with its failures turned into ours."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from qalyst_engine.errors import QalystError
from qalyst_worker.errors import StoreAwayError, StoreFullError
from qalyst_worker.settings import Settings

_READ_BYTES = 2**18
# Redis's allocator rounds large values up by as much as a quarter, and it needs buffers too.
_USABLE_SHARE_OF_MAXMEMORY = 0.7


def redis_url(settings: Settings) -> str:
    if settings.redis_url is None:
        raise QalystError(
            "QALYST_REDIS_URL is not set. Set it, as in redis://localhost:6379/0, "
            "or run `qalyst serve`, which brings its own Redis."
        )
    return settings.redis_url.get_secret_value()


class Connection:
    def __init__(self, settings: Settings) -> None:
        self._budget = settings.storage_budget_bytes
        self._client = redis.Redis.from_url(
            redis_url(settings),
            socket_timeout=settings.redis_timeout_seconds,
            socket_connect_timeout=settings.redis_timeout_seconds,
            socket_read_size=_READ_BYTES,
            retry=Retry(NoBackoff(), 0),
            max_connections=2**16,
            protocol=2,
            driver_info=None,
        )

    @contextmanager
    def use(self) -> Iterator[Any]:
        """The client. It is untyped, since redis-py's types do not say what a command returns."""
        try:
            yield self._client
        except redis.AuthenticationError as error:
            raise StoreAwayError("Redis refused the password in QALYST_REDIS_URL.") from error
        except (redis.ConnectionError, redis.TimeoutError, redis.ReadOnlyError) as error:
            raise StoreAwayError("Redis is not answering. Try again in a few seconds.") from error
        except redis.ResponseError as error:
            if "maxmemory" in str(error) or "MISCONF" in str(error):
                raise StoreFullError(
                    "Redis is out of memory or disk space. Delete jobs that you no longer need."
                ) from error
            raise StoreAwayError(f"Redis refused a command: {error}.") from error

    def close(self) -> None:
        self._client.close()

    def storage_budget(self) -> int:
        with self.use() as client:
            memory = client.info("memory")
        maxmemory = memory.get("maxmemory", 0)
        budget = self._budget or (maxmemory or memory.get("total_system_memory", 0)) // 2
        if maxmemory:
            budget = min(budget, maxmemory * _USABLE_SHARE_OF_MAXMEMORY)
        return int(budget)

    def risks(self) -> list[str]:
        """The ways in which this Redis, as it is set up, could lose a job."""
        with self.use() as client:
            info = client.info()
        found = []
        policy = info.get("maxmemory_policy", "")
        if info.get("maxmemory") and policy != "noeviction":
            found.append(
                f"Redis evicts keys when it is full ({policy}), which would destroy jobs. "
                "Set `maxmemory-policy noeviction`."
            )
        if not info.get("aof_enabled"):
            found.append(
                "Redis keeps no append-only file, so a crash would lose jobs. Set `appendonly yes`."
            )
        return found
