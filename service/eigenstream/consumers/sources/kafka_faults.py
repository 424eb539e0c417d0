"""What librdkafka reports: which faults are waited out, and which stop the consumer."""

import logging
import re
from collections.abc import Mapping
from typing import Any

from confluent_kafka import KafkaError

from eigenstream.consumers.sources.base import Warn
from eigenstream.consumers.sources.kafka_settings import without_secrets
from eigenstream.errors import EigenstreamError, UnavailableError

# Faults that no waiting mends.
_LASTING = (
    KafkaError._AUTHENTICATION,
    KafkaError.SASL_AUTHENTICATION_FAILED,
    KafkaError.TOPIC_AUTHORIZATION_FAILED,
    KafkaError.TOPIC_EXCEPTION,
    KafkaError._BAD_COMPRESSION,
    KafkaError._NOT_IMPLEMENTED,
    KafkaError._BAD_MSG,
)
# A login that broke off, or has no token yet, has the code of one that was refused.
_INTERRUPTED_LOGIN = re.compile(
    r"failed: Local: (Broker transport failure|Timed out|Broker handle destroyed)"
    r"|Failed to acquire SASL OAUTHBEARER token|there is no token available"
)
# Only the log has the token endpoint's status. 408, 425 and 429 ask for another try.
_REFUSED_TOKEN = re.compile(r"(?s)Failed to retrieve .*token from .*\(4(?!08|25|29)\d\d\)$")


class Faults:
    """Takes the faults of clients that were made with its `callbacks`, when they are polled."""

    def __init__(self, settings: Mapping[str, str], warn: Warn) -> None:
        self._settings, self._warn = settings, warn
        self._lasting: str | None = None
        log = logging.Logger("librdkafka")
        log.addFilter(self._log)
        self.callbacks: dict[str, Any] = {"error_cb": self.note, "logger": log}

    def note(self, fault: KafkaError) -> None:
        text = fault.str()
        if fault.fatal() or (fault.code() in _LASTING and not _INTERRUPTED_LOGIN.search(text)):
            self._lasting = text
        elif fault.code() != KafkaError.UNKNOWN_TOPIC_OR_PART:
            self._warn(f"Kafka: {self._hidden(text)}", fault.name())

    def check(self) -> None:
        if self._lasting is not None:
            raise self.refusal(self._lasting)

    def refusal(self, cause: str) -> EigenstreamError:
        detail = f"Kafka cannot be read: {self._hidden(cause)}."
        return EigenstreamError(detail, code="invalid_source")

    def outage(self, cause: str) -> UnavailableError:
        detail = f"Kafka is not available ({self._hidden(cause)})."
        return UnavailableError(detail, code="source_unavailable")

    def _log(self, record: logging.LogRecord) -> bool:
        """Faults also come by callback, so librdkafka's log is shown only if it was asked for."""
        if _REFUSED_TOKEN.search(line := record.getMessage()):
            self._lasting = line
        if "debug" in self._settings:
            self._warn(self._hidden(line), None)
        return False

    def _hidden(self, text: str) -> str:
        return without_secrets(text, self._settings).rstrip(".")
