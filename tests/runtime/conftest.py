from tests.support.redis_fixtures import anyio_backend, redis, replica  # noqa: F401
