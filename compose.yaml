# RSF_API_KEYS=… POSTGRES_PASSWORD=… docker compose up --build

x-rsf: &rsf
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 20s
  environment:
    RSF_DATABASE_URL: postgresql://rsf@postgres/rsf
    PGPASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD}
    RSF_API_KEYS: ${RSF_API_KEYS:?Set RSF_API_KEYS}
    RSF_PREDICT_KEYS: ${RSF_PREDICT_KEYS:-}
  depends_on:
    postgres:
      condition: service_healthy

services:
  api:
    <<: *rsf
    command: [serve, --host, 0.0.0.0, --no-worker]
    ports: ["8000:8000"]

  worker:
    <<: *rsf
    command: [worker]
    healthcheck:
      disable: true # the image's check asks the HTTP port, which a worker lacks

  postgres:
    image: postgres:15-bookworm
    restart: unless-stopped
    environment:
      POSTGRES_USER: rsf
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, rsf]
      interval: 3s
      retries: 20

volumes:
  postgres:
