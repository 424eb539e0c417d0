"""The server process: listen, open the runtime, serve until a signal, and close in order."""

import asyncio
import contextlib
import errno
import gc
import ipaddress
import logging
import signal
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from types import FrameType

import uvicorn

from eigenstream.api.app import create_app
from eigenstream.api.http.protocol import HttpProtocol
from eigenstream.api.logs import configure_logging
from eigenstream.api.metrics import Metrics
from eigenstream.errors import InvalidInputError
from eigenstream.runtime.service import Runtime
from eigenstream.settings import Settings

logger = logging.getLogger(__name__)

# Longer than the 60 s of common proxies, so that they close idle connections and never race us.
KEEP_ALIVE_SECONDS = 75
BACKLOG = 2048
# While a thread parses a large body, every other request waits this long for the interpreter at
# each of its system calls and kernels. Python's default is ten times longer.
SWITCH_INTERVAL_SECONDS = 0.0005


def serve(settings: Settings, on_ready: Callable[[str], None] | None = None) -> None:
    """Serve until SIGINT or SIGTERM. `on_ready` gets the URL, in a thread of its own."""
    configure_logging(settings)
    sys.setswitchinterval(SWITCH_INTERVAL_SECONDS)
    with _listen(settings) as listener:
        metrics = Metrics()
        runtime = Runtime(settings, metrics)
        server = _Server(_uvicorn_config(settings, runtime, metrics), runtime)

        async def run() -> None:
            logger.info("Starting. The first start compiles the kernels, and takes longer")
            async with runtime:
                # What is loaded by now lives as long as the process: spare the collector's time.
                gc.freeze()
                url = _url(listener)
                logger.info("Serving on %s", url)
                if on_ready is not None and not server.should_exit:
                    threading.Thread(target=on_ready, args=(url,), daemon=True).start()
                await server.serve([listener])
            logger.info("Stopped")

        loop_factory = server.config.get_loop_factory()
        with server.stopping_on_signals(), asyncio.Runner(loop_factory=loop_factory) as runner:
            runner.run(run())


class _Server(uvicorn.Server):
    """uvicorn raises a signal again once it has stopped, before the runtime could close."""

    def __init__(self, config: uvicorn.Config, runtime: Runtime) -> None:
        super().__init__(config)
        self._runtime = runtime

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._runtime.alerts.end_streams()
        await super().shutdown(sockets)

    @contextlib.contextmanager
    def capture_signals(self) -> Iterator[None]:
        yield

    @contextlib.contextmanager
    def stopping_on_signals(self) -> Iterator[None]:
        with contextlib.ExitStack() as handlers:
            if threading.current_thread() is threading.main_thread():
                for number in (signal.SIGINT, signal.SIGTERM):
                    handlers.callback(signal.signal, number, signal.signal(number, self._stop))
            yield

    def _stop(self, number: int, frame: FrameType | None) -> None:
        self.should_exit = True
        # Every acknowledged batch is already stored, so a second Ctrl+C may end the process.
        if number == signal.SIGINT:
            signal.signal(number, signal.SIG_DFL)


def _uvicorn_config(settings: Settings, runtime: Runtime, metrics: Metrics) -> uvicorn.Config:
    return uvicorn.Config(
        create_app(settings, runtime, metrics),
        http=HttpProtocol,
        lifespan="off",
        ws="none",
        log_config=None,
        access_log=False,
        proxy_headers=False,
        server_header=False,
        backlog=BACKLOG,
        timeout_keep_alive=KEEP_ALIVE_SECONDS,
        timeout_graceful_shutdown=settings.shutdown_timeout,
    )


def _listen(settings: Settings) -> socket.socket:
    """Taken before anything slow, so that a busy port fails at once and early callers wait."""
    host, port = settings.host.strip("[]"), settings.port
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        raise _cannot_listen(f"The host {host!r} is not known. Give --host an address.") from None
    # Where a name such as localhost has both kinds of address, clients are surer to try IPv4.
    family, _, _, _, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    exposed = not ipaddress.ip_address(address[0]).is_loopback
    if exposed and not (settings.has_keys or settings.allow_unauthenticated):
        raise _cannot_listen(
            f"On {host}, anyone who can reach this machine could read and change every graph. "
            "Set EIGENSTREAM_API_KEY or --keys-file, or pass --allow-unauthenticated if the "
            "network is trusted."
        )
    try:
        both = address[0] == "::" and socket.has_dualstack_ipv6()
        return socket.create_server(address, family=family, backlog=BACKLOG, dualstack_ipv6=both)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            detail = f"Port {port} is in use. Stop what listens there, or give another --port."
        else:
            detail = f"Cannot listen on {host}:{port}: {error.strerror}. Check --host and --port."
        raise _cannot_listen(detail) from None


def _cannot_listen(detail: str) -> InvalidInputError:
    return InvalidInputError(detail, code="invalid_configuration")


def _url(listener: socket.socket) -> str:
    """Where a caller on this machine finds the server."""
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
