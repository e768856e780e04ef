ARG BASE=python:3.11-slim-bookworm

FROM ${BASE} AS build
# Such as --build-arg EXTRAS=dask
ARG EXTRAS=
WORKDIR /src
COPY pyproject.toml constraints.txt README.md ./
COPY app app
COPY rsf rsf
COPY migrations migrations
RUN python3 -m venv /opt/rsf \
    && /opt/rsf/bin/pip install --no-cache-dir --constraint constraints.txt ".${EXTRAS:+[$EXTRAS]}"

FROM ${BASE}
RUN useradd --uid 10001 --create-home rsf && install -d -o rsf -g rsf /data
COPY --from=build /opt/rsf /opt/rsf
ENV PATH=/opt/rsf/bin:$PATH
USER 10001
# The default database is rsf.db in the working directory.
WORKDIR /data
VOLUME /data
EXPOSE 8000
HEALTHCHECK --interval=10s --timeout=5s --start-period=60s \
    CMD ["python", "-c", "import http.client as h; c = h.HTTPConnection('127.0.0.1', 8000, timeout=4); c.request('GET', '/health/ready'); exit(c.getresponse().status != 200)"]
ENTRYPOINT ["rsf"]
CMD ["serve", "--host", "0.0.0.0"]
