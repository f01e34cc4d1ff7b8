# From the repository's root: docker build --file deploy/Dockerfile --tag spillback:0.1.0 .
FROM python:3.11.14-slim-bookworm AS base

FROM base AS build
WORKDIR /source
COPY . .
RUN python -m venv /opt/spillback \
    && /opt/spillback/bin/pip install --no-cache-dir --constraint constraints.txt .

FROM base
# pyosmium links to the system's expat, which the slim image lacks. Debian keeps only its latest version.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends libexpat1 \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group --no-create-home --shell /usr/sbin/nologin spillback \
    && install --directory --owner 10001 --group 10001 /var/lib/spillback
COPY --from=build /opt/spillback /opt/spillback

# The kernels are compiled at start-up, for the processor that runs them. A cache in the image would not
# help: numba ignores one that it cannot write to, or that another kind of processor made.
ENV NUMBA_CACHE_DIR=/tmp/numba \
    PATH=/opt/spillback/bin:$PATH \
    PYTHONUNBUFFERED=1 \
    SPILLBACK_HOST=0.0.0.0 \
    SPILLBACK_METRICS_HOST=0.0.0.0

# A number, so that Kubernetes can tell that it is not root.
USER 10001:10001
WORKDIR /tmp
EXPOSE 9108
ENTRYPOINT ["spillback"]
CMD ["run"]
