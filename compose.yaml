# Copy .env.example to .env, fill it in, and run: docker compose up --build
#
# No secret has a default. Without a password Postgres refuses to create its database, and without
# a key the API refuses to listen.

x-rsf: &rsf
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 20s
  environment:
    RSF_DATABASE_URL: postgresql://rsf@postgres/rsf
    PGPASSWORD: ${POSTGRES_PASSWORD:-}
    # A name without a value is passed on from the shell or from .env, if either sets it.
    # RSF_ALLOW_ANONYMOUS is left out, so that a stray variable cannot open the server, and so is
    # RSF_MAX_MEMORY_BYTES, as each service reads its own `mem_limit`.
    RSF_DATABASE_CONNECTIONS:
    RSF_ROOT_PATH:
    RSF_KEEP_JOBS_DAYS:
    RSF_PROCESSES:
    RSF_HTTP_PROCESSES:
    RSF_DASK_SCHEDULER:
    RSF_LEASE_SECONDS:
    RSF_CACHE_BYTES:
    RSF_LOG_LEVEL:
    RSF_API_KEYS:
    RSF_PREDICT_KEYS:
    RSF_CORS_ORIGINS:
    RSF_MAX_UPLOAD_BYTES:
    RSF_MAX_UNPACKED_BYTES:
    RSF_MAX_ROWS:
    RSF_MAX_COLUMNS:
    RSF_MAX_JSON_BYTES:
    RSF_MAX_JSON_DEPTH:
    RSF_MAX_TREES:
    RSF_MAX_ANSWER_NUMBERS:
    RSF_MAX_EXPLAINED_NODES:
    RSF_MAX_PAIRS:
    RSF_MAX_QUEUED_JOBS:
  depends_on:
    postgres:
      condition: service_healthy

services:
  api:
    <<: *rsf
    command: [serve, --host, 0.0.0.0, --no-worker]
    ports: ["8000:8000"]
    mem_limit: ${API_MEMORY:-3g}

  worker:
    <<: *rsf
    command: [worker]
    mem_limit: ${WORKER_MEMORY:-3g}
    healthcheck:
      disable: true # the image's check asks the HTTP port, which a worker lacks

  postgres:
    image: postgres:15-bookworm
    restart: unless-stopped
    environment:
      POSTGRES_USER: rsf
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-}
    mem_limit: ${POSTGRES_MEMORY:-1g}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, rsf]
      interval: 3s
      retries: 20

volumes:
  postgres:
