"""The service through HTTP and durable Redis, beside the ways of recomputing."""

from benchmarks.speed import (
    beyond,
    clients,
    consumers,
    crowds,
    hub,
    labels,
    laplacian,
    library,
    loading,
    pins,
    scale,
    schedules,
    scores,
    setups,
    stalls,
)

PARTS = {
    "schedules": schedules.run,
    "library": library.run,
    "laplacian": laplacian.run,
    "setups": setups.run,
    "labels": labels.run,
    "scores": scores.run,
    "pins": pins.run,
    "clients": clients.run,
    "consumers": consumers.run,
    "loading": loading.run,
    "scale": scale.run,
    "hub": hub.run,
    "stalls": stalls.run,
    "spilled": beyond.run_spilled,
    "cluster": beyond.run_cluster,
    "crowds": crowds.run,
}
