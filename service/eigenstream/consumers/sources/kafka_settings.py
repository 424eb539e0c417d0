"""librdkafka's settings: where the user gives them, and how their secrets stay out of messages."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from eigenstream.errors import InvalidInputError

ENVIRONMENT_PREFIX = "EIGENSTREAM_KAFKA_"
MAX_FILE_BYTES = 1 << 20

DEFAULTS = {
    # Required, though the consumer joins no group.
    "group.id": "eigenstream",
    "client.id": "eigenstream",
    # By default a full local queue stops all fetching for a second.
    "fetch.queue.backoff.ms": "10",
    "fetch.wait.max.ms": "100",
}
# The graph's offsets alone say where to read, and a gap must be seen.
FIXED = {
    "enable.auto.commit": "false",
    "enable.auto.offset.store": "false",
    "enable.partition.eof": "true",
    "auto.offset.reset": "error",
}
_SECRET = re.compile(r"password|secret|passphrase|key\.pem|jaas|oauthbearer\.config")
# What Kubernetes sets in every pod for a service whose name begins with eigenstream-kafka.
_SERVICE_LINK = re.compile(r"_(SERVICE_HOST|SERVICE_PORT_\w+|PORT|PORT_\d+_(TCP|UDP|SCTP)\w*)$")
_NAME = re.compile(r"[a-z][a-z0-9_.]*")


def gather_settings(
    file: Path | None, environment: Mapping[str, str], flags: Sequence[str]
) -> dict[str, str]:
    """The user's settings. The environment overrides the file, and flags override both."""
    settings = _read(file) if file else {}
    for variable, value in environment.items():
        if variable.startswith(ENVIRONMENT_PREFIX) and value and not _SERVICE_LINK.search(variable):
            settings[variable.removeprefix(ENVIRONMENT_PREFIX).lower().replace("_", ".")] = value
    for flag in flags:
        name, value = _split(flag, "A value of -X")
        if _SECRET.search(name):
            variable = ENVIRONMENT_PREFIX + name.upper().replace(".", "_")
            raise _invalid(
                f"Other users can see a command line. Give {name} in --kafka-config or {variable}."
            )
        settings[name] = value
    for name, value in FIXED.items():
        if settings.get(name, value) != value:
            raise _invalid(f"{name} cannot be set: the graph keeps the offsets. Leave it out.")
    return settings


def without_secrets(text: str, settings: Mapping[str, str]) -> str:
    for name, value in settings.items():
        if value and _SECRET.search(name):
            text = text.replace(value, "[hidden]")
    return text


def _read(path: Path) -> dict[str, str]:
    with path.open("rb") as file:
        content = file.read(MAX_FILE_BYTES + 1)
    try:
        lines = content.decode("utf-8-sig").splitlines()
    except UnicodeDecodeError:
        lines = None
    if lines is None or len(content) > MAX_FILE_BYTES:
        raise _invalid(f"{path} is not UTF-8 text of up to 1 MiB. Give lines of name=value.")
    return dict(
        _split(line, f"Line {number} of {path}")
        for number, line in enumerate(map(str.strip, lines), 1)
        if line and not line.startswith(("#", "!"))
    )


def _split(setting: str, place: str) -> tuple[str, str]:
    """The error gives the place and not the text, which may be a secret."""
    name, equals, value = (part.strip() for part in setting.partition("="))
    if not equals or not _NAME.fullmatch(name):
        raise _invalid(f"{place} is not a setting. Give name=value, as in sasl.username=ann.")
    return name, value


def _invalid(detail: str) -> InvalidInputError:
    return InvalidInputError(detail, code="invalid_source")
