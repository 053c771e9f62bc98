# The last stage, which is the default, has the embedded engine. `--target cmdstan` adds CmdStan and uses it.
# BASE is any Debian image whose python3 is 3.11 or later and has venv.
ARG BASE=docker.io/library/python:3.12-slim-bookworm

FROM ${BASE} AS build
RUN python3 -m venv /opt/jointdta
COPY . /src
RUN /opt/jointdta/bin/pip install --no-cache-dir --constraint /src/constraints.txt /src

FROM ${BASE} AS runtime
# Plots need a font for Chinese, Japanese and Korean names.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends fonts-noto-cjk \
    && rm -rf /var/lib/apt/lists/*
RUN groupadd --gid 10001 jointdta \
    && useradd --uid 10001 --gid 10001 --create-home --shell /usr/sbin/nologin jointdta \
    && install -d -o jointdta -g jointdta -m 0700 /data /var/cache/jointdta
COPY --from=build /opt/jointdta /opt/jointdta
# The cache lies outside the volume, so that models compiled ahead come with the image.
ENV PATH=/opt/jointdta/bin:$PATH \
    JOINTDTA_HOST=0.0.0.0 \
    JOINTDTA_PORT=50051 \
    JOINTDTA_HTTP_PORT=8080 \
    JOINTDTA_DATA_DIR=/data \
    JOINTDTA_CACHE_DIR=/var/cache/jointdta
WORKDIR /home/jointdta
VOLUME /data
EXPOSE 50051 8080
HEALTHCHECK --interval=30s --timeout=15s --start-period=30s CMD ["jointdta", "health"]
ENTRYPOINT ["jointdta"]
CMD ["serve"]

FROM runtime AS cmdstan
ARG CMDSTAN_VERSION=2.37.0
# The compiler stays: a mix of designs that was not compiled ahead needs it.
RUN apt-get update \
    && apt-get install --yes --no-install-recommends ca-certificates g++ make \
    && rm -rf /var/lib/apt/lists/* \
    && install -d -o jointdta -g jointdta /opt/cmdstan
USER 10001:10001
RUN python -c "import sys, cmdstanpy; sys.exit(not cmdstanpy.install_cmdstan('${CMDSTAN_VERSION}', dir='/opt/cmdstan', cores=2))"
ENV CMDSTAN=/opt/cmdstan/cmdstan-${CMDSTAN_VERSION} \
    JOINTDTA_ENGINE=cmdstan
RUN jointdta compile --engine cmdstan

FROM runtime AS embedded
USER 10001:10001
