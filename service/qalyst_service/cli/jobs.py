"""The commands that list, show and delete the jobs on a server."""

from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Context, Option, Typer

from qalyst_service.cli.numbers import whole_number
from qalyst_service.cli.options import AsJson

if TYPE_CHECKING:
    from qalyst_worker.job_status import Job

app = Typer(rich_markup_mode=None)

Url = Annotated[
    str | None,
    Option(
        "--url",
        envvar="QALYST_URL",
        metavar="URL",
        help="The server, with the key in QALYST_API_KEY. Default: http://127.0.0.1:8000.",
    ),
]
Status = Annotated[
    Literal["queued", "running", "succeeded", "failed", "cancelled"] | None,
    Option(help="Only jobs with this status."),
]
Limit = Annotated[int, Option(parser=whole_number(1, 500), metavar="N", help="The most to list.")]
_LISTED = 50


@app.callback(invoke_without_command=True)
def jobs(
    context: Context,
    status: Status = None,
    limit: Limit = _LISTED,
    as_json: AsJson = False,
    url: Url = None,
) -> None:
    """List your jobs on a server, or show or delete some."""
    context.obj = url
    if context.invoked_subcommand is None:
        list_jobs(context, status, limit, as_json, url)


@app.command("list")
def list_jobs(
    context: Context,
    status: Status = None,
    limit: Limit = _LISTED,
    as_json: AsJson = False,
    url: Url = None,
) -> None:
    """List your jobs, newest first, with the room that each takes."""
    from qalyst_service.cli import terminal
    from qalyst_service.client.client import Client

    with Client(url or context.obj) as client:
        page = client.jobs(status=status, limit=limit)
    if as_json:
        terminal.show_json(page)
        return
    headings = ("Id", "Kind", "Status", "Size", "Created", "Name")
    rows = [[facts.get(each, "") for each in headings] for facts in map(_facts, page.jobs)]
    terminal.show_columns([headings, *rows])
    terminal.note(f"{len(page.jobs):,} of {page.total:,} jobs.")


@app.command()
def show(
    context: Context,
    job: Annotated[str, Argument(metavar="ID")],
    as_json: AsJson = False,
    url: Url = None,
) -> None:
    """Show a job's status, size and warnings."""
    from qalyst_service.cli import terminal
    from qalyst_service.client.client import Client

    with Client(url or context.obj) as client:
        found = client.job(job).status()
    if as_json:
        terminal.show_json(found)
        return
    terminal.show_columns(list(_facts(found).items()))
    for warning in found.warnings:
        terminal.show_problem("Warning", warning.pointer, warning.message)


@app.command()
def delete(
    context: Context, jobs: Annotated[list[str], Argument(metavar="ID")], url: Url = None
) -> None:
    """Delete jobs, with their results and analyses."""
    from qalyst_service.cli import terminal
    from qalyst_service.client.client import Client

    with Client(url or context.obj) as client:
        found = [client.job(each) for each in jobs]
        for job in found:
            job.status()  # A mistyped id stops the command before anything is deleted.
        for job in found:
            job.delete()
            terminal.note(f"Deleted {job.id}")


def _facts(job: "Job") -> dict[str, str]:
    from pydantic import ByteSize

    facts = {
        "Id": job.id,
        "Name": job.name,
        "Note": job.note,
        "Kind": job.kind,
        "Analysis of": job.parent,
        "Status": job.status,
        "Waiting": job.waiting_for,
        "Error": job.error and job.error.message,
        "Progress": f"{job.progress.done:,} of {job.progress.total:,}",
        "Best strategy": job.decision and job.decision.best,
        "Size": ByteSize(job.stored_bytes).human_readable(decimal=True, separator=" "),
        "Created": f"{job.created_at.astimezone():%Y-%m-%d %H:%M}",
    }
    return {label: text for label, text in facts.items() if text}
