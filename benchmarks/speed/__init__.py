"""The service through HTTP and durable Redis, beside the ways of recomputing."""

from benchmarks.speed import clients, laplacian, scale, schedules

PARTS = {
    "schedules": schedules.run,
    "stream": schedules.run_stream,
    "twitch-size": schedules.run_twitch_size,
    "laplacian": laplacian.run,
    "clients": clients.run,
    "scale": scale.run,
}
