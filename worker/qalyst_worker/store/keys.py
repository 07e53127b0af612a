"""Stored data, format version 2. Every key starts with `qalyst:`.

What a finished job leaves, and what every later release must therefore read:

    job:ID                 hash    its state, and `format`, the version of all of its keys
    job:ID:documents       hash    JSON: `input` (model or request), `result`, `trace`, and
                                   `trace:N` for each subgroup
    job:ID:step:N          hash    a chunk, as raw little-endian arrays; see `samples.py`
    job:ID:analyses        sorted  its analyses, by serial number
    jobs:OWNER[:STATUS]    sorted  an owner's jobs, by serial number
    idempotency:OWNER      hash    digest of an idempotency key -> ID
    expiry                 sorted  jobs, by when they expire
    usage                  hash    counters

Work in progress:

    job:ID:open            hash    open step -> attempts so far
    engines                hash    unfinished ID -> the engine that runs it
    unfinished             hash    the same, for jobs of release 0.1. Its workers would fail a
                                   later release's job, so they must not see those
    queue:ENGINE:PRIORITY  list    Celery's messages; a job's field `lane` holds its priority
    queue:...:waiting      sorted  ID:STEP, by when its message was sent
    leases                 sorted  ID:STEP, by when its worker counts as lost
    suspect                string  the one ID:STEP that may run after being lost twice
    workers[:ENGINE]       sorted  worker processes, by when they count as lost
    swept                  hash    ENGINE -> when one of its workers last swept
    incoming               hash    a chunk on its way in; never seen outside a transaction

Format 2 only adds to format 1: subgroups, kinds of analysis, a job's `note` and `decision`, and
fields with defaults. So format 1 is read as it stands. Release 0.1 refuses format 2, which is
right: it would take a lower effect for the worse one.

Times are milliseconds by Redis's clock, so the clocks of other machines do not matter.
"""

FORMAT = 2


def key(*parts: str | int) -> str:
    return ":".join(map(str, ("qalyst", *parts)))


def job_key(job_id: str, *parts: str | int) -> str:
    return key("job", job_id, *parts)
