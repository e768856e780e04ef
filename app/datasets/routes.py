import re
from typing import Annotated

from fastapi import Form, Response, UploadFile

from app.common.schemas import Page
from app.datasets import service
from app.datasets.schemas import Dataset, DatasetName, DatasetSummary, RecordsUpload
from app.files.schemas import ReadOptions
from app.http.parameters import Ctx, Cursor, Idempotency, Limit
from app.http.routing import router_for

router = router_for("Data sets", "/v1/datasets")


class FileForm(ReadOptions):
    file: UploadFile
    """CSV or other text, a workbook, Parquet, SAS, SPSS or Stata. It may be packed."""


class FileUpload(FileForm):
    name: DatasetName | None = None
    """By default the file's name."""


@router.post("", status_code=201)
def upload_dataset(
    context: Ctx,
    upload: Annotated[FileUpload, Form(media_type="multipart/form-data")],
    key: Idempotency,
    response: Response,
) -> Dataset:
    """Upload a table with one row per subject. The answer shows how it was read."""
    filename = (upload.file.filename or "").replace("%22", '"')  # as browsers send a quote
    stem = re.sub(r"(\.\w{1,7}){1,2}$|[\x00-\x1f\ud800-\udfff]", "", filename)
    name = upload.name or stem[:200] or "upload"
    once = key.once(upload, upload.file.file)
    dataset = service.create_from_file(context, name, upload.file.file, upload, once)
    response.headers["Location"] = f"/v1/datasets/{dataset.id}"
    return dataset


@router.post("/records", status_code=201)
def upload_records(
    context: Ctx, upload: RecordsUpload, key: Idempotency, response: Response
) -> Dataset:
    """Upload a table as JSON rows."""
    dataset = service.create_from_records(context, upload, key.once(upload))
    response.headers["Location"] = f"/v1/datasets/{dataset.id}"
    return dataset


@router.get("")
def list_datasets(context: Ctx, limit: Limit = 50, cursor: Cursor = None) -> Page[DatasetSummary]:
    """List the data sets."""
    return service.list_all(context, limit, cursor)


@router.get("/{dataset_id}")
def get_dataset(context: Ctx, dataset_id: str) -> Dataset:
    """Show how a data set was read: its columns, their ranges or labels, and the first rows."""
    return service.get(context, dataset_id)


@router.delete("/{dataset_id}", status_code=204, response_class=Response)
def delete_dataset(context: Ctx, dataset_id: str) -> None:
    """Delete a data set. Its models still predict, but analyses that need its rows answer 409."""
    service.delete(context, dataset_id)
