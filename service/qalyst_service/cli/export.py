"""The command that writes a model as an Excel workbook, or a workbook's model as JSON."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from qalyst_service.cli.options import Draws, Model


def export(
    model: Model,
    file: Annotated[
        Path, Argument(metavar="FILE", help="A .xlsx workbook to write; or .json, to go back.")
    ],
) -> None:
    """Write a model as an Excel workbook of live formulas, or a workbook's model as JSON."""
    import json

    from qalyst_engine.errors import quoted
    from qalyst_service.cli import outputs, sources, terminal
    from qalyst_service.cli.failures import CommandError, blaming
    from qalyst_service.cli.runners import loaded
    from qalyst_service.workbook.export import workbook_of

    if (ending := file.suffix.lower()) not in (".xlsx", ".json"):
        raise CommandError(
            f"The ending gives the format, so end {quoted(str(file))} in .xlsx or .json."
        )
    source = sources.read_model(model, Draws())
    outputs.check_writable(file, [source.name])
    checked = loaded(source)
    if ending == ".json":
        content = f"{json.dumps(checked.as_written(), indent=2, ensure_ascii=False)}\n".encode()
    else:
        with blaming(source.place), terminal.progress("Laying out the workbook"):
            content = workbook_of(checked, checked.limits)
    outputs.save(file, [content])
    for warning in checked.warnings:
        terminal.show_problem("Warning", source.place(warning.pointer), warning.message)
