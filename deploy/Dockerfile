# From the project's root: docker build -f deploy/Dockerfile -t stream-uir .
FROM python:3.11-slim AS build
COPY pyproject.toml constraints.txt README.md /source/
COPY core /source/core
COPY connectors /source/connectors
COPY stream_uir /source/stream_uir
RUN python -m venv /opt/stream-uir \
    && /opt/stream-uir/bin/pip install --no-cache-dir --constraint /source/constraints.txt /source

FROM python:3.11-slim
RUN useradd --uid 10001 --create-home stream-uir \
    && install -d -o 10001 /var/lib/stream-uir /var/cache/stream-uir
COPY --from=build /opt/stream-uir /opt/stream-uir
ENV PATH=/opt/stream-uir/bin:$PATH \
    NUMBA_CACHE_DIR=/var/cache/stream-uir \
    STREAM_UIR_LISTEN=0.0.0.0:8470 \
    STREAM_UIR_STATE_DIR=/var/lib/stream-uir
USER 10001
WORKDIR /home/stream-uir
# Compiles the miner now, so that a container on the same kind of processor need not.
RUN python -c "import uirminer; uirminer.warm_up()"
# Shows that the image works.
RUN stream-uir demo
EXPOSE 8470
HEALTHCHECK --interval=15s --start-period=2m \
    CMD ["python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8470/-/healthy')"]
ENTRYPOINT ["stream-uir"]
CMD ["run"]
