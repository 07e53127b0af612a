"""The files that a command writes. They are checked before the work, and never left half made."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from qalyst_engine.errors import quoted
from qalyst_service.cli import terminal
from qalyst_service.cli.failures import CommandError
from qalyst_service.presentation.reports import REPORT_MEDIA_TYPES, ReportFormat, format_of


@dataclass(frozen=True)
class Outputs:
    reports: Mapping[Path, ReportFormat]
    samples: Path | None

    @classmethod
    def checked(
        cls, inputs: Sequence[str], reports: Sequence[Path] | None, samples: Path | None = None
    ) -> "Outputs":
        formats = {path: format_of(path) for path in reports or ()}
        if samples and samples.suffix.lower()[1:] in (*REPORT_MEDIA_TYPES, "json"):
            raise CommandError(f"Samples are saved as CSV, so end {quoted(str(samples))} in .csv.")
        for path in (*formats, *([samples] if samples else [])):
            check_writable(path, inputs)
        return cls(formats, samples)


def save(path: Path, pieces: Iterable[bytes]) -> None:
    """A file that is there stays as it is until its successor is whole."""
    in_place = path.exists() and not path.is_file()  # A pipe or a device.
    target = path if in_place else path.resolve()
    draft = target if in_place else target.with_name(f".qalyst-{os.getpid()}.part")
    try:
        with terminal.progress(f"Writing {path}"), draft.open("wb") as file:
            file.writelines(pieces)
        if not in_place:
            draft.replace(target)
    except BrokenPipeError:
        return  # Its reader has gone, which is no reason to leave the other files unwritten.
    except OSError as error:
        raise CommandError(f"Cannot write {quoted(str(path))}: {error.strerror}.") from None
    finally:
        if not in_place:
            draft.unlink(missing_ok=True)
    terminal.note(f"Wrote {path}")


def check_writable(path: Path, inputs: Sequence[str]) -> None:
    try:
        obstacle = _obstacle(path, inputs)
    except OSError as error:
        obstacle = error.strerror
    if obstacle:
        raise CommandError(f"Cannot write {quoted(str(path))}: {obstacle}.")


def _obstacle(path: Path, inputs: Sequence[str]) -> str | None:
    if path.is_dir():
        return "it is a folder"
    if not path.parent.is_dir():
        return f"there is no folder {quoted(str(path.parent))}"
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        return "permission is denied"
    if path.is_file() and any(Path(name).exists() and path.samefile(name) for name in inputs):
        return "this command reads it, and it would be lost"
    return None
