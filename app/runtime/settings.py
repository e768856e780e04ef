"""Settings, read from RSF_* environment variables. docs/operating.md explains each."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, PositiveFloat, PositiveInt, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from app.runtime import machine

MIB, GIB = 1 << 20, 1 << 30
CommaSeparated = Annotated[tuple[str, ...], NoDecode]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="RSF_", env_ignore_empty=True, frozen=True, hide_input_in_errors=True
    )

    database_url: str = Field(
        default_factory=lambda: f"sqlite:///{Path.cwd() / 'rsf.db'}", repr=False
    )
    processes: PositiveInt = Field(default_factory=machine.cores)
    http_processes: PositiveInt = 1
    dask_scheduler: str | None = None
    lease_seconds: PositiveFloat = 15
    cache_bytes: PositiveInt = GIB
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    api_keys: CommaSeparated = Field(default=(), repr=False)
    predict_keys: CommaSeparated = Field(default=(), repr=False)
    allow_anonymous: bool = False
    cors_origins: CommaSeparated = ()

    max_upload_bytes: PositiveInt = GIB
    max_unpacked_bytes: PositiveInt = 4 * GIB
    max_rows: PositiveInt = 10_000_000
    max_columns: PositiveInt = 50_000
    max_json_bytes: PositiveInt = 64 * MIB
    max_json_depth: PositiveInt = 32
    max_trees: PositiveInt = 20_000
    max_answer_numbers: PositiveInt = 20_000_000
    max_explained_nodes: PositiveInt = 200_000_000
    max_pairs: PositiveFloat = 1e12
    max_queued_jobs: PositiveInt = 1_000
    max_memory_bytes: PositiveInt = Field(default_factory=machine.memory_bytes)

    @field_validator("api_keys", "predict_keys", "cors_origins", mode="before")
    @classmethod
    def _split(cls, value: object) -> object:
        if isinstance(value, str):
            return tuple(part.strip() for part in value.split(",") if part.strip())
        return value

    @property
    def has_keys(self) -> bool:
        return bool(self.api_keys or self.predict_keys)
