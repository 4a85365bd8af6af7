# From the repository's root: docker build -f deploy/Dockerfile -t modulith .
FROM node:20 AS console
WORKDIR /src
COPY Makefile ./
COPY modules/console modules/console
RUN make console

FROM golang:1.26 AS server
WORKDIR /src
COPY go.mod go.sum ./
RUN go mod download
COPY . .
COPY --from=console /src/modules/console/built modules/console/built
ARG VERSION=dev
RUN CGO_ENABLED=0 go build -trimpath -ldflags "-s -w -X main.version=$VERSION" -o /out/modulith ./cmd/modulith && mkdir /out/data /out/tmp

FROM scratch
COPY --from=server /etc/ssl/certs/ca-certificates.crt /etc/ssl/certs/
COPY --from=server --chown=65532:65532 /out/ /
USER 65532:65532
ENV MIOT_HTTP_ADDR=:8180 MIOT_DATA_DIR=/data
VOLUME /data
EXPOSE 8180
ENTRYPOINT ["/modulith"]
CMD ["serve"]
