"""Stored data, format version 1. Every key starts with `qalyst:`.

What a finished job leaves, and what every later release must therefore read:

    job:ID                 hash    its state, and `format`, the version of all of its keys
    job:ID:documents       hash    JSON: `input` (model or request), `result`, `trace`
    job:ID:step:N          hash    a chunk, as raw little-endian arrays; see `samples.py`
    job:ID:analyses        sorted  its analyses, by serial number
    jobs:OWNER[:STATUS]    sorted  an owner's jobs, by serial number
    idempotency:OWNER      hash    digest of an idempotency key -> ID
    expiry                 sorted  jobs, by when they expire
    usage                  hash    counters

Work in progress:

    job:ID:open            hash    open step -> attempts so far
    unfinished             hash    ID -> the engine that runs it
    queue:ENGINE:LANE      list    Celery's messages
    queue:...:waiting      sorted  ID:STEP, by when its message was sent
    leases                 sorted  ID:STEP, by when its worker counts as lost
    suspect                string  the one ID:STEP that may run after being lost twice
    workers[:ENGINE]       sorted  worker processes, by when they count as lost
    swept                  hash    ENGINE -> when one of its workers last swept
    incoming               hash    a chunk on its way in; never seen outside a transaction

Times are milliseconds by Redis's clock, so the clocks of other machines do not matter.
"""

FORMAT = 1


def key(*parts: str | int) -> str:
    return ":".join(map(str, ("qalyst", *parts)))


def job_key(job_id: str, *parts: str | int) -> str:
    return key("job", job_id, *parts)
