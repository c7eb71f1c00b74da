# asonlab with all that its shipped labs need. docs/guides/install.md says how to build and run it.
ARG BASE=debian:13

FROM ${BASE} AS build
ARG DEBIAN_FRONTEND=noninteractive
WORKDIR /src
COPY ci/install-packages ci/
COPY ci/packages ci/packages
RUN ci/install-packages build deb
COPY . .
RUN make deb

FROM ${BASE}
ARG DEBIAN_FRONTEND=noninteractive
COPY --from=build /src/build/*.deb /tmp/
RUN apt-get update \
    && apt-get install -y --no-install-recommends /tmp/*.deb bird2 frr gnuplot-nox python3 \
    && rm -rf /tmp/*.deb /var/lib/apt/lists/* /var/cache/apt/archives/*.deb
ENV LANG=C.UTF-8
WORKDIR /work
CMD ["asonlab", "doctor"]
