# From the top of the repository: docker build -f docker/Dockerfile -t loxo .
FROM debian:bookworm-slim AS build
WORKDIR /source
COPY tools/install-packages tools/
RUN tools/install-packages build package \
    && apt-get install -y --no-install-recommends make postgresql-client-15
COPY . .
RUN make deb

FROM debian:bookworm-slim
# psql and pg_isready are copied, because their package would bring Perl along.
COPY --from=build /usr/lib/postgresql/15/bin/psql /usr/lib/postgresql/15/bin/pg_isready /usr/local/bin/
RUN --mount=type=bind,from=build,source=/source/build,target=/build \
    apt-get update \
    && apt-get install -y --no-install-recommends /build/loxo_*.deb libreadline8 \
    && rm -rf /var/lib/apt/lists/* \
    && useradd --uid 10001 --user-group --home-dir /var/lib/loxo loxo \
    && install -d -o loxo -g loxo -m 700 /var/lib/loxo \
    && mkdir /docker-entrypoint-initdb.d
COPY docker/entrypoint /usr/local/bin/

USER 10001:10001
ENV PGDATA=/var/lib/loxo/data LANG=C.UTF-8
VOLUME /var/lib/loxo
EXPOSE 5432
HEALTHCHECK --interval=5s --timeout=3s --start-period=60s \
    CMD ["pg_isready", "--quiet", "--host=127.0.0.1", "--username=postgres"]
ENTRYPOINT ["entrypoint"]
CMD ["loxo"]
