FROM python:3.13-slim AS build
COPY . /source
RUN python -m venv /opt/crossdock \
    && /opt/crossdock/bin/pip install --no-cache-dir --constraint /source/constraints.txt "/source[otel,parquet]"

FROM python:3.13-slim
RUN useradd --create-home --uid 10001 crossdock
COPY --from=build /opt/crossdock /opt/crossdock
ENV PATH=/opt/crossdock/bin:$PATH
USER 10001
WORKDIR /home/crossdock
EXPOSE 8000
HEALTHCHECK --start-period=60s CMD ["python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/healthz', timeout=5)"]
# Off loopback, it starts only with `auth` settings.
ENTRYPOINT ["crossdock", "serve", "--host", "0.0.0.0"]
