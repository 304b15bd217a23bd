FROM rust:1.95-bookworm AS build
WORKDIR /src
COPY .cargo/config.toml .cargo/
COPY Cargo.toml Cargo.lock ./
COPY crds crds
COPY e2e/simulation e2e/simulation
COPY operator operator
COPY server server
# `dev` builds in a fraction of the time, for tests.
ARG PROFILE=release
# jemalloc fixes its page size when it is built, and some ARM kernels use 64 KiB pages.
RUN --mount=type=cache,id=druzy-registry,target=/usr/local/cargo/registry \
    --mount=type=cache,id=druzy-target,target=/src/target,sharing=locked \
    if [ "$(uname -m)" = aarch64 ]; then export JEMALLOC_SYS_WITH_LG_PAGE=16; fi \
    && cargo build --profile "$PROFILE" --locked --package druzy --package druzy-operator \
    && if [ "$PROFILE" = dev ]; then cd target/debug; strip=--strip; else cd "target/$PROFILE"; fi \
    && install -D $strip -t /out druzy druzy-operator

FROM gcr.io/distroless/cc-debian12:nonroot
LABEL org.opencontainers.image.title="Druzy" org.opencontainers.image.licenses="Apache-2.0"
COPY LICENSE /usr/share/doc/druzy/
COPY --from=build /out/ /usr/local/bin/
# Numeric, so that Kubernetes can tell that it is not root.
USER 65532:65532
EXPOSE 7070 10334 40404
ENTRYPOINT ["/usr/local/bin/druzy"]
