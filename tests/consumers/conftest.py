from tests.support.redis_fixtures import anyio_backend, redis  # noqa: F401
