# Build from the top of the repository: docker build -f deploy/Dockerfile -t maximin .
FROM rust:1.95-bookworm AS build
WORKDIR /source
COPY Cargo.toml Cargo.lock README.md ./
COPY proto proto
COPY src src
# Cargo wants every target of the manifest to exist.
COPY benches benches
COPY examples examples
COPY python python
COPY tests tests
RUN cargo install --locked --path . --root /installed

FROM debian:12-slim
# The authorities that TLS to a broker trusts by default.
COPY --from=build /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=build /installed/bin/maximin /usr/local/bin/
USER 65532:65532
ENV MAXIMIN_HTTP=0.0.0.0:9464 MAXIMIN_LOG_FORMAT=json
EXPOSE 9464
ENTRYPOINT ["maximin"]
CMD ["serve"]
