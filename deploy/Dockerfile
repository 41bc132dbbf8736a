# From the repository's root: docker build -f deploy/Dockerfile -t actorkv .
FROM mcr.microsoft.com/dotnet/sdk:10.0 AS build
WORKDIR /source
COPY global.json Directory.Build.props Directory.Packages.props LICENSE THIRD-PARTY-NOTICES.txt ./
COPY hocon hocon
COPY src src
RUN dotnet publish src/ActorKv.Server -c Release --use-current-runtime --no-self-contained -p:RunAnalyzers=false -o /app

FROM mcr.microsoft.com/dotnet/aspnet:10.0
COPY --from=build /app /app
# 1654 is the base image's user "app". A number lets Kubernetes verify runAsNonRoot.
RUN install -d -o 1654 -g 1654 -m 750 /data && ln -s /app/actorkv /usr/local/bin/actorkv
USER 1654:1654
WORKDIR /data
VOLUME /data
ENV ACTORKV_DIR=/data
ENV ACTORKV_APPENDONLY=yes
ENV ACTORKV_HTTP_PORT=9121
# Without this the node sets it and starts over, so that the compiler needs no new thread later.
ENV DOTNET_TC_BackgroundWorkerTimeoutMs=FFFFFFFF
EXPOSE 6379 9121
# A node is not ready while it loads its data.
HEALTHCHECK --interval=10s --timeout=30s --start-period=10m CMD ["/app/actorkv", "health"]
ENTRYPOINT ["/app/actorkv"]
