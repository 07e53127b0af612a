"""What the reader has to say about an upload."""

from dataclasses import dataclass, field

from qalyst_engine.errors import Code, Problem
from qalyst_service.uploads.sheet import Sheet


@dataclass
class Notes:
    warnings: list[Problem] = field(default_factory=list)
    questions: list[Problem] = field(default_factory=list)
    """Where two readings are plausible. The proposal takes one, but an upload is refused."""

    def warn(self, sheet: Sheet, message: str) -> None:
        self.warnings.append(sheet.problem(message, "doubtful_file"))

    def ask(self, sheet: Sheet, message: str, code: Code = "needs_mapping") -> None:
        self.questions.append(sheet.problem(message, code))
