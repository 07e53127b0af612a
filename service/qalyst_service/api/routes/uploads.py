"""PSA samples that another tool made."""

from dataclasses import dataclass, replace
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response

from qalyst_engine.errors import InputError, NotAvailableError
from qalyst_service import uploads
from qalyst_service.api.bodies import UploadBody, form_parts
from qalyst_service.api.dependencies import ForJobs, IdempotencyKey, ThisJob, idempotency
from qalyst_service.api.problems import refusals
from qalyst_service.api.responses import CSV, JSON, LOCATED, as_json, created
from qalyst_service.api.side_process import Workspace
from qalyst_service.uploads import PARTS, Preview, SampleMapping, UploadOptions
from qalyst_worker.job_status import Job

router = APIRouter(tags=["Jobs"])

_FILE = {"type": "string", "format": "binary"}
_NUMBERS = {"type": "array", "items": {"type": "number"}}
_MATRIX = {"type": "array", "items": _NUMBERS, "description": "A row a sample."}
_FORMS = {
    "multipart/form-data": {
        "schema": {"type": "object", "properties": dict.fromkeys(PARTS, _FILE)},
    },
    CSV: {
        "schema": {"type": "string"},
        "example": "cost:A,cost:B,effect:A,effect:B\n100,900,4.50,4.56\n120,850,4.48,4.51\n",
    },
    JSON: {
        "schema": {
            "type": "object",
            "required": ["strategies", "costs", "effects"],
            "properties": {
                "strategies": {"type": "array", "items": {"type": "string"}},
                "costs": _MATRIX,
                "effects": _MATRIX,
                "parameters": {"type": "object", "additionalProperties": _NUMBERS},
            },
        },
        "example": {
            "strategies": ["A", "B"],
            "costs": [[100, 900], [120, 850]],
            "effects": [[4.5, 4.56], [4.48, 4.51]],
        },
    },
    "application/octet-stream": {"schema": _FILE},
}
_BODY = {"requestBody": {"required": True, "content": _FORMS}}


class UploadQuery(UploadOptions):
    mapping: str | None = None
    """A mapping as JSON, for a table sent as the body. A form has the part `mapping`."""


@router.post(
    "/uploads",
    status_code=201,
    response_model=Job,
    responses={201: LOCATED} | refusals(408, 409, 507),
    openapi_extra=_BODY,
)
async def upload_samples(
    request: Request,
    compute: ForJobs,
    query: Annotated[UploadQuery, Query()],
    body: UploadBody,
    key: IdempotencyKey = None,
) -> Response:
    """Store samples as a job that has already succeeded. Send one table, as the body or as the
    part `file`; or the parts `costs` and `effects`. Add the part `parameters` if you have them
    apart, and `mapping` to correct how the files are read. CSV, TSV, workbooks and JSON are told
    apart by their content."""
    return created(
        request, await compute(_save, _Sent.of(request, query, body), key, heavy=True), 201
    )


@router.post(
    "/uploads/preview", response_model=Preview, responses=refusals(408), openapi_extra=_BODY
)
async def preview_samples(
    request: Request, compute: ForJobs, query: Annotated[UploadQuery, Query()], body: UploadBody
) -> Response:
    """How the same request would be read as an upload: the mapping that is proposed, the first
    rows, and any problems. It answers even if the mapping is incomplete, and stores nothing."""
    return await compute(_preview, _Sent.of(request, query, body), heavy=True)


@router.get("/jobs/{id}/mapping", response_model=SampleMapping, responses=refusals(404, 409))
async def get_mapping(compute: ForJobs, job: ThisJob) -> Response:
    """How an upload's rows and columns were read. It can be sent with another upload."""
    return await compute(_mapping, job.id)


@dataclass(frozen=True)
class _Sent:
    body: bytes
    content_type: str
    options: UploadOptions
    mapping: str | None

    @classmethod
    def of(cls, request: Request, query: UploadQuery, body: bytes) -> "_Sent":
        # Only those that were sent, since a threshold that is given differs from the default.
        given = {
            key: getattr(query, key)
            for key in UploadOptions.model_fields
            if key in request.query_params
        }
        content_type = request.headers.get("content-type", "")
        return cls(body, content_type, UploadOptions(**given), query.mapping)

    def parts(self) -> tuple[dict[str, bytes], dict[str, str]]:
        """Each part's content, and the name of each that came as a file."""
        names: dict[str, str] = {}
        parts = form_parts(self.body, self.content_type, names) or {"file": self.body}
        if self.mapping is not None:
            if "mapping" in parts:
                raise InputError.at(
                    "/mapping", "Send the mapping as a part or in the query, not both.", "conflict"
                )
            parts["mapping"] = self.mapping.encode()
        return parts, names


def _save(workspace: Workspace, sent: _Sent, key: str | None) -> Job:
    parts, names = sent.parts()
    psa = uploads.read_upload(parts, sent.options, limits=workspace.settings, file_names=names)
    psa = replace(psa, about=psa.about.warned(workspace.warnings))
    # By its parts, since a client picks a new multipart boundary each time it sends.
    repeat = idempotency(key, "upload", sent.options, *(parts.get(name, b"") for name in PARTS))
    return workspace.jobs.save_upload(psa, idempotency=repeat)


def _preview(workspace: Workspace, sent: _Sent) -> Response:
    parts, names = sent.parts()
    preview = uploads.preview_upload(
        parts, sent.options, limits=workspace.settings, file_names=names
    )
    return as_json(preview.warned(workspace.warnings))


def _mapping(workspace: Workspace, job_id: str) -> Response:
    mapping = workspace.jobs.psa(job_id).about.mapping
    if mapping is None:
        raise NotAvailableError.at(
            "",
            "This job has no mapping: it ran a model, or was uploaded before version 0.2.",
            "not_available",
        )
    return Response(SampleMapping.model_validate(mapping).model_dump_json(), media_type=JSON)
