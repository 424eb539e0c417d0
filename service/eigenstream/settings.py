"""The server's settings. Each is a flag of `eigenstream serve` and an EIGENSTREAM_* variable."""

import os
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ByteSize, Field, SecretStr, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from eigenstream.errors import InvalidInputError

PREFIX = "EIGENSTREAM_"
# Below this, a solve takes less time than moving its blocks.
DASK_MIN_NODES = 500_000

Size = Annotated[ByteSize, Field(gt=0)]
Seconds = Annotated[float, Field(gt=0, allow_inf_nan=False)]
_ANY_CASE = BeforeValidator(lambda value: value.lower() if isinstance(value, str) else value)


def _default_data_dir() -> Path:
    return Path(os.environ.get("XDG_DATA_HOME") or "~/.local/share") / "eigenstream"


class Settings(BaseSettings):
    """Arguments win over the environment. An empty variable counts as not set."""

    model_config = SettingsConfigDict(env_prefix=PREFIX, env_ignore_empty=True, frozen=True)

    host: str = Field("127.0.0.1", min_length=1, description="The address to listen on.")
    port: int = Field(8000, ge=0, le=65535, description="The port; 0 takes any free one.")
    data_dir: Path = Field(
        default_factory=_default_data_dir, description="Where the embedded Redis keeps its files."
    )
    redis_url: str | None = Field(
        None,
        repr=False,
        description="A Redis, Redis Cluster or Sentinel to use in place of the embedded Redis.",
    )

    api_key: SecretStr | None = Field(None, description="The key that allows everything.")
    read_only_api_key: SecretStr | None = Field(None, description="A key that allows reads alone.")
    keys_file: Path | None = Field(
        None, description="Named keys, each for some graphs. `eigenstream key` writes it."
    )
    auto_create: bool = Field(
        True, description="Whether an update or an import creates a graph that is not there."
    )
    allow_unauthenticated: bool = Field(
        False, description="Listen beyond loopback although no API key is set."
    )
    allowed_hosts: str = Field(
        "", description="With no key: host names to answer to, with commas between, or *."
    )

    max_body_bytes: Size = Field(
        ByteSize(2**30), description="The largest request body, also after decompression."
    )
    max_json_values: int = Field(
        32_000_000, ge=1, description="The most values in a JSON body; an edge has three or four."
    )
    max_import_rows: int = Field(20_000_000, ge=1, description="The most rows in a graph file.")
    max_folder_bytes: Size = Field(
        ByteSize(2**40), description="The most bytes in a folder of parts, which waits on disk."
    )
    max_id_length: int = Field(1024, ge=1, description="The most characters in a node id.")
    max_k: int = Field(1024, ge=1, description="The largest k that a graph may have.")
    max_queued_batches: int = Field(1024, ge=1, description="Writes that may wait for one graph.")
    max_listeners: int = Field(100, ge=1, description="Event streams that may be open at once.")
    memory_budget: Size | None = Field(
        None, description="Memory for graphs, such as 8GiB; half of all if not given."
    )

    spill_dir: Path | None = Field(
        None, description="A folder in which large graphs keep their vectors, outside the budget."
    )
    blob_url: str | None = Field(
        None, repr=False, description="file://… or s3://… for large checkpoints and pins."
    )
    dask_scheduler: str | None = Field(
        None,
        pattern="^(tcp|tls)://",
        description="A Dask cluster that solves large graphs, such as tcp://host:8786.",
    )
    dask_min_nodes: int = Field(
        DASK_MIN_NODES, ge=1, description="From how many nodes a graph is solved there."
    )

    redis_timeout: Seconds = Field(5.0, description="Seconds to wait for one reply from Redis.")
    checkpoint_after: float = Field(
        5.0, ge=0, description="Checkpoint when replaying the log would take this many seconds."
    )
    idempotency_ttl: Seconds = Field(
        86_400.0, description="Seconds for which an Idempotency-Key is remembered."
    )
    max_idempotency_keys: int = Field(
        100_000, ge=1, description="Idempotency keys remembered for one graph."
    )
    shutdown_timeout: int = Field(
        20, ge=1, description="Seconds that open requests get to finish after SIGTERM."
    )

    log_level: Annotated[Literal["debug", "info", "warning", "error"], _ANY_CASE] = Field(
        "info", description="debug, info, warning or error."
    )
    log_format: Annotated[Literal["auto", "json", "text"], _ANY_CASE] = Field(
        "auto", description="json, text, or auto: text on a terminal and JSON elsewhere."
    )
    access_log: bool = Field(False, description="Log every request, not only those that fail.")

    @field_validator("data_dir", "spill_dir", "keys_file")
    @classmethod
    def _from_home(cls, folder: Path | None) -> Path | None:
        try:
            return folder and folder.expanduser()
        except RuntimeError:
            raise ValueError("There is no such home folder. Give a full path") from None

    @field_validator("api_key", "read_only_api_key")
    @classmethod
    def _fit_for_a_header(cls, key: SecretStr | None) -> SecretStr | None:
        """Keys read from files often end in a newline, which no header can carry."""
        if key is None:
            return None
        text = key.get_secret_value().strip()
        if not (text and text.isascii() and text.isprintable()):
            raise ValueError("Use printable ASCII characters")
        return SecretStr(text)

    @property
    def has_keys(self) -> bool:
        return any((self.api_key, self.read_only_api_key, self.keys_file))


def load_settings(**flags: Any) -> Settings:
    """Settings from the flags that are not None, then the environment, then the defaults."""
    # Kubernetes sets the variable to an address in every pod beside a service named eigenstream.
    if flags.get("port") is None and os.environ.get(f"{PREFIX}PORT", "").startswith("tcp://"):
        flags["port"] = Settings.model_fields["port"].default
    try:
        settings = Settings(**{name: value for name, value in flags.items() if value is not None})
    except ValidationError as error:
        raise InvalidInputError(_explain(error), code="invalid_configuration") from None
    if settings.api_key is not None and settings.api_key == settings.read_only_api_key:
        raise InvalidInputError(
            f"{PREFIX}READ_ONLY_API_KEY equals {PREFIX}API_KEY, so it would allow writes. "
            "Give two different keys.",
            code="invalid_configuration",
        )
    return settings


def _explain(error: ValidationError) -> str:
    fault = error.errors()[0]
    name = str(fault["loc"][0])
    variable = PREFIX + name.upper()
    reason = fault["msg"].removeprefix("Value error, ")
    if name.endswith("api_key"):
        return f"{variable} is not allowed. {reason}."
    if fault["type"].startswith("byte_size"):
        reason = "Give a number of bytes, or a size such as 512MB or 2GiB"
    flag = "--" + name.replace("_", "-")
    return f"{flag} ({variable}): {fault['input']!r} is not allowed. {reason}."
