"""Celery, set up to carry one kind of message: run this step of this job.

A message is only a nudge. The store says what is open, who holds it and what was lost, so Celery
needs no result backend, no retries and no record of unacknowledged messages.
"""

import logging
import ssl
import threading
from collections.abc import Iterable
from urllib.parse import urlsplit

from celery import Celery
from kombu.exceptions import KombuError
from redis import RedisError

from qalyst_worker.settings import Settings
from qalyst_worker.store.connection import redis_url
from qalyst_worker.store.job_state import queue_names
from qalyst_worker.store.records import Message

TASK = "qalyst.run_step"

_log = logging.getLogger(__name__)
_BROKER_ERRORS = (KombuError, RedisError, OSError)


class Queue:
    def __init__(self, settings: Settings) -> None:
        url = _broker_url(redis_url(settings))
        timeout = settings.redis_timeout_seconds
        self.app = Celery("qalyst", set_as_current=False)
        self.app.conf.update(
            # Unlike `broker_url`, these two cannot be overridden by a stray CELERY_BROKER_URL.
            broker_read_url=url,
            broker_write_url=url,
            broker_use_ssl=url.startswith("rediss:") and {"ssl_cert_reqs": ssl.CERT_REQUIRED},
            broker_transport_options={
                "ack_emulation": False,
                "socket_timeout": timeout,
                "socket_connect_timeout": timeout,
                "health_check_interval": round(settings.lease_seconds),
                "max_retries": 0,
            },
            broker_connection_retry_on_startup=True,
            broker_connection_max_retries=None,
            broker_channel_error_retry=True,
            task_queues={name: {"routing_key": name} for name in queue_names()},
            task_default_queue=queue_names()[0],
            task_publish_retry=False,
            task_ignore_result=True,
            accept_content=["json"],
            # Together these stop a busy process from holding a message that an idle one could run.
            task_acks_late=True,
            worker_prefetch_multiplier=1,
            worker_cancel_long_running_tasks_on_connection_loss=False,
            worker_enable_prefetch_count_reduction=False,
            worker_enable_remote_control=False,
            worker_lost_wait=1,
            worker_proc_alive_timeout=120,
            include=["qalyst_worker.tasks"],
        )
        # Celery builds these on first use, which the first job should not wait for.
        _ = self.app.amqp.router, self.app.backend
        # Our own connection, since Celery's pool would keep one that leads to a demoted primary.
        self._connection = self.app.connection_for_write()
        self._lock = threading.Lock()

    def send(self, messages: Iterable[Message]) -> None:
        """A message that cannot be sent is sent again by the next sweep, so this never fails."""
        with self._lock:
            for message in messages:
                try:
                    self._send(message)
                except _BROKER_ERRORS as error:
                    cause = type(error).__name__
                    _log.warning("job %s: step %d will be queued later (%s)", *message.step, cause)
                    self._connection.collect()
                    self._connection = self.app.connection_for_write()
                    return

    def _send(self, message: Message) -> None:
        self.app.send_task(
            TASK,
            message.step,
            exchange="",
            routing_key=message.queue,
            queue=message.queue,
            ignore_result=True,
            declare=[],
            connection=self._connection,
        )

    def close(self) -> None:
        self._connection.collect()
        self.app.close()


def _broker_url(url: str) -> str:
    """Celery spells the URL of a unix socket differently from redis-py."""
    parts = urlsplit(url)
    if parts.scheme != "unix":
        return url
    query = parts.query.replace("db=", "virtual_host=")
    return f"redis+socket://{parts.netloc}{parts.path}?{query}".removesuffix("?")
