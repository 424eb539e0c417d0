"""The service through HTTP and durable Redis, beside the ways of recomputing."""

from benchmarks.speed import clients, laplacian, loading, scale, schedules

PARTS = {
    "schedules": schedules.run,
    "laplacian": laplacian.run,
    "clients": clients.run,
    "loading": loading.run,
    "scale": scale.run,
}
