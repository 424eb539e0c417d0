"""What a graph with alerts has reported."""

from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import Field

from eigenstream.reads.base import Answer, NodeId, Query, Reply, Version

# A graph keeps its latest events.
MAX_EVENTS = 1000
# Scripts in Redis count exactly up to here.
MAX_EVENT_ID = 10**14 - 1


class EventsQuery(Query):
    after: int = Field(0, ge=0, le=MAX_EVENT_ID, description="Only the events after this id.")


@dataclass(frozen=True, slots=True, kw_only=True)
class Event:
    """A group, as it was when it was first seen."""

    id: Annotated[int, Field(ge=1, le=MAX_EVENT_ID, description="Counts from 1 in each graph.")]
    type: Literal["dense_group"]
    version: Version
    time: Annotated[
        float,
        Field(
            allow_inf_nan=False,
            description="Unix seconds: the graph's clock if it has one, or else the machine's.",
        ),
    ]
    nodes: list[NodeId]

    @classmethod
    def of(cls, answer: Answer) -> Self:
        fields = {name: answer[name] for name in cls.__dataclass_fields__}
        fields["nodes"] = list(fields["nodes"])
        return cls(**fields)


class EventsReply(Reply):
    events: list[Event]
