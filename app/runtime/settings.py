"""Settings, read from RSF_* environment variables. docs/reference/settings.md explains each."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import Field, PositiveFloat, PositiveInt, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from app.runtime import machine

MIB, GIB = 1 << 20, 1 << 30
_IDLE_SERVER, _IDLE_GROWER = 300 * MIB, 90 * MIB  # with the libraries that they come to load
CommaSeparated = Annotated[tuple[str, ...], NoDecode]


class Settings(BaseSettings):
    model_config = SettingsConfigDict(
        env_prefix="RSF_", env_ignore_empty=True, frozen=True, hide_input_in_errors=True
    )

    database_url: str = Field(
        default_factory=lambda: f"sqlite:///{Path.cwd() / 'rsf.db'}", repr=False
    )
    database_connections: int = Field(default=10, ge=3)
    root_path: str = Field(default="", pattern=r"^(/[A-Za-z0-9._~-]+)*$")
    keep_jobs_days: PositiveFloat | None = Field(default=None, le=1e5)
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

    @field_validator("root_path", mode="before")
    @classmethod
    def _one_leading_slash(cls, value: str) -> str:
        return f"/{value.strip('/')}".rstrip("/")

    @property
    def _n_answering(self) -> int:
        """Several HTTP processes have a parent beside them, which runs the jobs."""
        return self.http_processes + (self.http_processes > 1)

    @property
    def cache_room(self) -> int:
        return min(self.cache_bytes, self.max_memory_bytes // 8 // self._n_answering)

    @property
    def work_bytes(self) -> int:
        """What the idle processes and their caches leave of the memory, for requests and jobs."""
        idle = (
            self._n_answering * (_IDLE_SERVER + self.cache_room)
            + (self.processes + 1) * _IDLE_GROWER
        )
        return max(self.max_memory_bytes - idle, self.max_memory_bytes // 4)

    @property
    def has_keys(self) -> bool:
        return bool(self.api_keys or self.predict_keys)
