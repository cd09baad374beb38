# The targets operator and sidecar are the product; the others are examples.
# hack/images builds and pushes them all.
# Each runs as a non-root user and writes nothing to its root filesystem.
ARG SDK_IMAGE=mcr.microsoft.com/dotnet/sdk:10.0-noble-aot
ARG RUNTIME_IMAGE=mcr.microsoft.com/dotnet/runtime-deps:10.0-noble-chiseled
ARG PYTHON_IMAGE=python:3.13-slim
ARG REDIS_IMAGE=redis:7.0
ARG POSTGRES_IMAGE=postgres:15
ARG NODE_IMAGE=node:22-slim
ARG NPM_IMAGE=${NODE_IMAGE}

# A build stage copies only what its program is made of, so a change elsewhere leaves it cached.
# Packages stay in a cache mount, which outlives changes to the project files too.
FROM ${SDK_IMAGE} AS sdk
WORKDIR /src
COPY global.json Directory.Build.props Directory.Packages.props .editorconfig ./

FROM sdk AS operator-build
COPY operator/RingOperator.Routing operator/RingOperator.Routing
COPY operator/RingOperator.Planning operator/RingOperator.Planning
COPY operator/RingOperator.Controller operator/RingOperator.Controller
RUN --mount=type=cache,id=ring-operator-nuget,target=/root/.nuget/packages,sharing=locked \
    dotnet publish operator/RingOperator.Controller --use-current-runtime --output /out -p:PublishAot=true -p:RunAnalyzers=false

FROM sdk AS sidecar-build
COPY operator/RingOperator.Routing operator/RingOperator.Routing
COPY operator/RingOperator.Protocol operator/RingOperator.Protocol
COPY operator/RingOperator.Proxy operator/RingOperator.Proxy
COPY operator/RingOperator.Redis operator/RingOperator.Redis
COPY operator/RingOperator.Sidecar operator/RingOperator.Sidecar
RUN --mount=type=cache,id=ring-operator-nuget,target=/root/.nuget/packages,sharing=locked \
    dotnet publish operator/RingOperator.Sidecar --use-current-runtime --output /out -p:PublishAot=true -p:RunAnalyzers=false

FROM sdk AS kv-store-build
COPY examples/kv-store examples/kv-store
RUN --mount=type=cache,id=ring-operator-nuget,target=/root/.nuget/packages,sharing=locked \
    dotnet publish examples/kv-store --use-current-runtime --output /out -p:PublishAot=true -p:RunAnalyzers=false

FROM sdk AS grpc-store-build
COPY examples/kv-store examples/kv-store
COPY examples/grpc-store examples/grpc-store
RUN --mount=type=cache,id=ring-operator-nuget,target=/root/.nuget/packages,sharing=locked \
    dotnet publish examples/grpc-store --use-current-runtime --output /out -p:SelfContained=true -p:RunAnalyzers=false

FROM sdk AS workers-build
COPY operator/RingOperator.Routing operator/RingOperator.Routing
COPY operator/RingOperator.AspNetCore operator/RingOperator.AspNetCore
COPY examples/workers examples/workers
RUN --mount=type=cache,id=ring-operator-nuget,target=/root/.nuget/packages,sharing=locked \
    dotnet publish examples/workers --use-current-runtime --output /out -p:SelfContained=true -p:RunAnalyzers=false

FROM ${NPM_IMAGE} AS hocuspocus-build
WORKDIR /out
COPY examples/hocuspocus/package.json examples/hocuspocus/package-lock.json ./
RUN npm ci --omit=dev --ignore-scripts
COPY examples/hocuspocus ./

FROM ${NPM_IMAGE} AS counter-build
WORKDIR /out
COPY examples/counter/package.json examples/counter/package-lock.json ./
RUN npm ci --omit=dev --ignore-scripts
COPY examples/counter ./

FROM ${NODE_IMAGE} AS hocuspocus
COPY --from=hocuspocus-build /out /app
USER 1654:1654
ENTRYPOINT ["node"]
CMD ["/app/server.ts"]

FROM ${NODE_IMAGE} AS counter
COPY --from=counter-build /out /app
USER 1654:1654
# As a container's first process, Node.js ends on a signal only if the program handles it.
ENTRYPOINT ["node", "--import", "data:text/javascript,process.on('SIGTERM', () => process.exit())"]
CMD ["/app/counter.ts"]

FROM ${POSTGRES_IMAGE} AS postgres
COPY examples/postgres/start.sh /app/
ENV PGDATA=/data/postgres PGHOST=127.0.0.1 SCHEMA=/schema
# The base's own user, since initdb needs one that has a name.
USER 999:999
# PostgreSQL's signal to stop without waiting for its clients.
STOPSIGNAL SIGINT
ENTRYPOINT ["/bin/sh", "/app/start.sh"]

FROM ${PYTHON_IMAGE} AS python-store
COPY examples/python-store/store.py /app/
USER 1654:1654
# Python ends on this signal even as a container's first process.
STOPSIGNAL SIGINT
ENTRYPOINT ["python3"]
CMD ["/app/store.py"]

FROM ${REDIS_IMAGE} AS redis
USER 1654:1654
ENTRYPOINT ["redis-server"]

FROM ${RUNTIME_IMAGE} AS runtime
LABEL org.opencontainers.image.licenses=Apache-2.0
# The base image would have every program listen on port 8080 of all addresses, and diagnostics need a writable /tmp.
ENV ASPNETCORE_HTTP_PORTS="" DOTNET_EnableDiagnostics=0
WORKDIR /app
# A number, because the kubelet cannot tell that a name is not root.
USER 1654:1654

FROM runtime AS kv-store
COPY --from=kv-store-build /out/KvStore ./
ENTRYPOINT ["/app/KvStore"]

FROM runtime AS grpc-store
COPY --from=grpc-store-build /out ./
ENTRYPOINT ["/app/GrpcStore"]

FROM runtime AS workers
COPY --from=workers-build /out ./
ENTRYPOINT ["/app/Workers"]

FROM runtime AS sidecar
COPY --from=sidecar-build /out/RingOperator.Sidecar ./
EXPOSE 7400 7401 7480
ENTRYPOINT ["/app/RingOperator.Sidecar"]

FROM runtime AS operator
COPY --from=operator-build /out/RingOperator.Controller ./
EXPOSE 8080
ENTRYPOINT ["/app/RingOperator.Controller"]
