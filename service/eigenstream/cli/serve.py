"""`eigenstream serve`."""

import argparse
import functools
import logging

from eigenstream.errors import EigenstreamError, UnavailableError
from eigenstream.settings import PREFIX, Settings, load_settings

logger = logging.getLogger(__name__)

# Other users can see a command line, so keys come from the environment alone.
_FLAGS = [name for name in Settings.model_fields if not name.endswith("api_key")]


def add_serve(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        f"Each setting is also a variable, such as {PREFIX}PORT. "
        f"The keys are only variables: {PREFIX}API_KEY and {PREFIX}READ_ONLY_API_KEY."
    )
    parser.add_argument(
        "--demo", action="store_true", help="Also stream a generated graph, called demo."
    )
    for name in _FLAGS:
        field = Settings.model_fields[name]
        flag, about = "--" + name.replace("_", "-"), (field.description or "").replace("%", "%%")
        if field.default is False:
            parser.add_argument(flag, action="store_true", default=None, help=about)
        elif field.default is True:
            parser.add_argument(flag, metavar="true|false", help=f"{about} Default: true.")
        else:
            default = field.get_default(call_default_factory=True)
            about += f" Default: {default}." if default else ""
            parser.add_argument(flag, metavar=name.rpartition("_")[2].upper(), help=about)


def run_serve(args: argparse.Namespace) -> None:
    settings = load_settings(**{name: getattr(args, name) for name in _FLAGS})

    from eigenstream.server import serve

    serve(settings, functools.partial(_stream_demo, settings) if args.demo else None)


def _stream_demo(settings: Settings, url: str) -> None:
    from eigenstream.cli import demo
    from eigenstream.client import Client

    logging.getLogger("httpx").setLevel(logging.WARNING)
    key = settings.api_key.get_secret_value() if settings.api_key else ""
    try:
        with Client(url, api_key=key) as client:
            logger.info("Watch the demo at %s/#%s", url, demo.GRAPH)
            for _ in demo.stream(client, demo.GRAPH, steps=None, interval=demo.INTERVAL):
                pass
    except UnavailableError:
        logger.info("The demo has stopped, since the server is not answering")
    except EigenstreamError as error:
        logger.warning("The demo has stopped. %s", error.detail)
