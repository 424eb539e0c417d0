FROM python:3.11-slim AS build
WORKDIR /src
COPY pyproject.toml README.md ./
COPY service service
RUN python -m venv /opt/eigenstream && /opt/eigenstream/bin/pip install --no-cache-dir '.[dask,kafka]'

FROM python:3.11-slim
RUN useradd --uid 10001 --create-home eigenstream \
    && install --directory --owner eigenstream /data /var/cache/eigenstream
COPY --from=build /opt/eigenstream /opt/eigenstream
USER 10001
# A consumer writes its dead letters to the working folder.
WORKDIR /data
ENV PATH=/opt/eigenstream/bin:$PATH \
    NUMBA_CACHE_DIR=/var/cache/eigenstream \
    EIGENSTREAM_HOST=0.0.0.0 \
    EIGENSTREAM_DATA_DIR=/data
# Compiled now, the kernels need not be at every start on this kind of CPU.
RUN python -c "from eigenstream.analysis.warm_up import warm_up; warm_up()"
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=8s --start-period=180s \
    CMD ["python", "-c", "import os, urllib.request as r; r.build_opener(r.ProxyHandler({})).open('http://127.0.0.1:%s/readyz' % os.getenv('EIGENSTREAM_PORT', 8000))"]
CMD ["eigenstream", "serve"]
