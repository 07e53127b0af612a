"""`python -m qalyst_service.api openapi` writes the generated documents into that folder."""

import json
import sys
from pathlib import Path

from qalyst_engine.model_types.registry import model_schema
from qalyst_service.api.app import create_app


def generated_files() -> dict[str, str]:
    documents = {"openapi.json": create_app().openapi(), "model.schema.json": model_schema()}
    return {
        name: json.dumps(document, indent=2, ensure_ascii=False) + "\n"
        for name, document in documents.items()
    }


if __name__ == "__main__":
    if len(sys.argv) != 2 or not Path(sys.argv[1]).is_dir():
        sys.exit("Name the folder to write into: python -m qalyst_service.api openapi")
    for filename, text in generated_files().items():
        Path(sys.argv[1], filename).write_text(text, encoding="utf-8")
