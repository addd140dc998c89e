# POSTGRES_PASSWORD=secret docker compose -f docker/compose.yaml up
services:
  loxo:
    image: loxo
    build:
      context: ..
      dockerfile: docker/Dockerfile
    environment:
      POSTGRES_USER: ${POSTGRES_USER:-postgres}
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password}
      POSTGRES_DB: ${POSTGRES_DB:-}
    ports:
      - 127.0.0.1:5432:5432
    volumes:
      - data:/var/lib/loxo
      # - ./initdb:/docker-entrypoint-initdb.d:ro
    restart: unless-stopped
    stop_grace_period: 2m

volumes:
  data:
