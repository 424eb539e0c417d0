"""Other people's servers on loopback: Dask, and SeaweedFS for S3."""

import json
import os
import shutil
import socket
import subprocess
import sys
from contextlib import suppress

import pyarrow.fs

from tests.support.redis_server import free_port, wait_until

HOST = "127.0.0.1"
WEED = shutil.which("weed")
# With these, an S3 client asks nobody else who it is.
S3_ENVIRONMENT = {
    "AWS_ACCESS_KEY_ID": "test",
    "AWS_SECRET_ACCESS_KEY": "secret",
    "AWS_DEFAULT_REGION": "us-east-1",
    "AWS_EC2_METADATA_DISABLED": "true",
    "no_proxy": HOST,
}


class Process:
    """Started by `with`, and again by `start`."""

    def __init__(self, log, command, port=None):
        self.log, self.command, self.port = log, list(map(str, command)), port

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

    def start(self):
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(
                self.command, stdout=log, stderr=log, cwd=self.log.parent
            )
        if self.port is not None:
            wait_until(self._listens, timeout=300)

    def kill(self):
        self.process.kill()
        self.process.wait()

    def _listens(self):
        assert self.process.poll() is None, self.log.read_text()[-2000:]
        with suppress(OSError), socket.create_connection((HOST, self.port), timeout=1):
            return True


def dask(folder, kind, *arguments, port=None):
    quiet = ["--host", HOST, "--no-dashboard", "--dashboard-address", f"{HOST}:0"]
    command = [sys.executable, "-m", f"distributed.cli.dask_{kind}", *quiet, *arguments]
    return Process(folder / f"{kind}.log", command, port)


class S3(Process):
    """It has one bucket. Put `S3_ENVIRONMENT` into the environment first."""

    def __init__(self, folder):
        assert S3_ENVIRONMENT.items() <= os.environ.items()
        folder.mkdir()
        keys = {"accessKey": "test", "secretKey": "secret"}
        identity = {"name": "test", "credentials": [keys], "actions": ["Admin", "Read", "Write"]}
        (folder / "s3.json").write_text(json.dumps({"identities": [identity]}))
        ports = {
            f"{part}.port{grpc}": free_port()
            for part in ("master", "volume", "filer", "s3")
            for grpc in ("", ".grpc")
        }
        flags = ports | {"ip": HOST, "ip.bind": HOST, "dir": folder, "s3": "true"}
        flags |= {"s3.config": "s3.json", "s3.port.iceberg": 0, "master.telemetry": "false"}
        flags |= {"filer.localSocket": "filer.sock", "s3.localSocket": "s3.sock"}
        flags |= {"master.volumeSizeLimitMB": 256, "volume.max": 64}
        command = [WEED, "server", *(f"-{name}={value}" for name, value in flags.items())]
        super().__init__(folder / "weed.log", command, ports["s3.port"])
        self.url = (
            f"s3://blobs/test?scheme=http&endpoint_override={HOST}:{self.port}&region=us-east-1"
        )

    def __enter__(self):
        super().__enter__()
        files, root = pyarrow.fs.FileSystem.from_uri(f"{self.url}&allow_bucket_creation=true")

        def has_bucket():
            with suppress(OSError):
                files.create_dir(root)
                return True

        wait_until(has_bucket, timeout=120)
        return self


def blobs_in(url):
    """The paths of the blobs, and their file system."""
    files, root = pyarrow.fs.FileSystem.from_uri(url)
    found = files.get_file_info(pyarrow.fs.FileSelector(root, True, recursive=True))
    return sorted(one.path for one in found if one.is_file and "@" in one.path), files
