"""A Kafka topic as a source. The offset NAME/P is the next one to read in partition P."""

import logging
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from confluent_kafka import Consumer, KafkaError, KafkaException, TopicPartition

from eigenstream.consumers.messages import Message, from_json
from eigenstream.consumers.sources.base import Origin, Warn
from eigenstream.consumers.sources.kafka_settings import DEFAULTS, FIXED, without_secrets
from eigenstream.errors import EigenstreamError, UnavailableError
from eigenstream.graph.offsets import Offset, Offsets

TIMEOUT_SECONDS = 5.0
# How often the topic is checked for new partitions.
SURVEY_SECONDS = 10.0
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


@dataclass(frozen=True, slots=True)
class _Page:
    name: str
    records: Sequence[Any]
    messages: Sequence[Message]
    lag: int
    trimmed: Sequence[tuple[int, str]]
    skipped_to: Mapping[int, int]  # the partitions that were trimmed, and where they now begin

    def reached(self, start: int, stop: int) -> Offsets:
        ends = {} if start else dict(self.skipped_to)
        ends |= {record.partition(): record.offset() + 1 for record in self.records[start:stop]}
        return {f"{self.name}/{partition}": end for partition, end in ends.items()}

    def origin(self, index: int) -> Origin:
        record = self.records[index]
        return Origin(f"{self.name}/{record.partition()}", record.offset(), record.value() or b"")


class KafkaTopic:
    """Reads every partition by assignment. It joins no group, and commits nothing to Kafka."""

    def __init__(self, settings: Mapping[str, str], topic: str, name: str, warn: Warn) -> None:
        self._settings, self._topic, self._name, self._warn = settings, topic, name, warn
        self._fault: KafkaError | None = None
        log = logging.Logger("librdkafka")
        log.addFilter(self._log)
        try:
            own = {"error_cb": self._note_fault, "logger": log}
            self._consumer: Any = Consumer({**DEFAULTS, **settings, **FIXED, **own})
        except KafkaException as error:
            raise self._refusal(error.args[0].str()) from None
        self.seek({})

    def owns(self, name: str) -> bool:
        source, _, partition = name.rpartition("/")
        return source == self._name and partition.isdecimal()

    def seek(self, offsets: Offsets) -> None:
        self._next = {
            int(name.rpartition("/")[2]): self._whole(name, offset)
            for name, offset in offsets.items()
            if self.owns(name)
        }
        self._ends: dict[int, int] = {}  # of the partitions that are assigned
        self._trimmed: list[tuple[int, str]] = []
        self._skipped_to: dict[int, int] = {}
        self._surveyed_at = -SURVEY_SECONDS

    def read(self, limit: int, wait: float) -> _Page:
        try:
            if not self._ends or time.monotonic() - self._surveyed_at > SURVEY_SECONDS:
                self._survey()
            # `consume` waits until it has all that it was asked for.
            found = self._consumer.consume(1, wait)
            found += self._consumer.consume(limit - 1, 0) if found and limit > 1 else []
        except KafkaException as error:
            self._consumer.poll(0)  # The cause comes by callback. A message is read again.
            self._ends = {}
            self._check_fault()
            cause = self._hidden(error.args[0].str())
            detail = f"Kafka is not available ({cause})."
            raise UnavailableError(detail, code="source_unavailable") from None
        records = [record for record in found if record.error() is None]
        self._next |= {record.partition(): record.offset() + 1 for record in records}
        lost_place = False
        for event in found if len(records) < len(found) else ():
            if (fault := event.error()) is None:
                continue
            if fault.code() == KafkaError._PARTITION_EOF:
                # Past the markers of transactions, which take offsets and are no messages.
                self._next[event.partition()] = max(event.offset(), self._next[event.partition()])
            elif fault.code() == KafkaError._AUTO_OFFSET_RESET:
                lost_place = True
            else:
                self._note_fault(fault)
        self._check_fault()
        messages = [from_json(record.value()) for record in records]
        lag = max(self._lag(), lost_place)
        page = _Page(self._name, records, messages, lag, self._trimmed, self._skipped_to)
        self._trimmed, self._skipped_to = [], {}
        if lost_place:
            self._ends = {}
        return page

    def close(self) -> None:
        self._consumer.close()

    def _survey(self) -> None:
        """Find the partitions, and start over on all of them if one is not being read."""
        topic = self._consumer.list_topics(self._topic, TIMEOUT_SECONDS).topics[self._topic]
        if topic.error is not None:
            self._note_fault(topic.error)
            raise KafkaException(topic.error)
        if topic.partitions.keys() != self._ends.keys():
            self._ends = {partition: self._locate(partition) for partition in topic.partitions}
            self._consumer.assign(
                [TopicPartition(self._topic, one, self._next[one]) for one in self._ends]
            )
        self._surveyed_at = time.monotonic()

    def _locate(self, partition: int) -> int:
        """Move past what was trimmed. Returns where the partition ends."""
        place = TopicPartition(self._topic, partition)
        marks = self._consumer.get_watermark_offsets(place, TIMEOUT_SECONDS)
        if marks is None:
            raise KafkaException(KafkaError(KafkaError._TIMED_OUT))
        (low, high), wanted = marks, self._next.setdefault(partition, 0)
        where = f"{self._topic}/{partition}"
        if wanted > high:
            raise self._refusal(
                f"{where} ends at {high}, before the graph's offset {wanted}: it was made anew, or "
                "lost messages. To read the topic from its beginning, give another --name"
            )
        if wanted < low:
            self._trimmed.append((low - wanted, f"of {where}, from {wanted} to {low - 1},"))
            self._next[partition] = self._skipped_to[partition] = low
        return int(high)

    def _lag(self) -> int:
        lag = 0
        for partition, end in self._ends.items():
            place = TopicPartition(self._topic, partition)
            _, fetched_end = self._consumer.get_watermark_offsets(place, cached=True)
            lag += max(0, max(end, fetched_end) - self._next[partition])
        return lag

    def _note_fault(self, fault: KafkaError) -> None:
        if fault.fatal() or fault.code() in _LASTING:
            self._fault = fault
        elif fault.code() != KafkaError.UNKNOWN_TOPIC_OR_PART:
            self._warn(f"Kafka: {self._hidden(fault.str())}", fault.name())

    def _check_fault(self) -> None:
        if self._fault is not None:
            raise self._refusal(self._fault.str())

    def _log(self, record: logging.LogRecord) -> bool:
        """Faults also come by callback, so librdkafka's log is shown only if it was asked for."""
        if "debug" in self._settings:
            self._warn(self._hidden(record.getMessage()), None)
        return False

    def _whole(self, name: str, offset: Offset) -> int:
        if isinstance(offset, str):
            raise self._refusal(f"the graph's offset {name!r} is no number. Give another --name")
        return offset

    def _hidden(self, text: str) -> str:
        return without_secrets(text, self._settings).rstrip(".")

    def _refusal(self, cause: str) -> EigenstreamError:
        detail = f"Kafka cannot be read: {self._hidden(cause)}."
        return EigenstreamError(detail, code="invalid_source")
