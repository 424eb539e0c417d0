"""The service through HTTP and durable Redis, beside the ways of recomputing."""

from benchmarks.speed import clients, laplacian, library, loading, scale, schedules, stalls

PARTS = {
    "schedules": schedules.run,
    "library": library.run,
    "laplacian": laplacian.run,
    "clients": clients.run,
    "loading": loading.run,
    "scale": scale.run,
    "stalls": stalls.run,
}
