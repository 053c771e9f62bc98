# A server, two workers and PostgreSQL. Choose the secrets, then start it:
#
#   export JOINTDTA_TOKEN=$(openssl rand -hex 24) POSTGRES_PASSWORD=$(openssl rand -hex 24)
#   docker compose up --build
#
# The page is then at http://127.0.0.1:8080/, and asks for that token.
name: jointdta

x-jointdta: &jointdta
  build:
    context: .
    target: ${JOINTDTA_TARGET:-embedded}
  init: true
  restart: unless-stopped
  # Longer than the drain, which is 25 s.
  stop_grace_period: 40s
  depends_on:
    postgres:
      condition: service_healthy

x-store: &store
  JOINTDTA_DATABASE_URL: postgresql://jointdta@postgres/jointdta
  PGPASSWORD: ${POSTGRES_PASSWORD:?choose a password for PostgreSQL}

services:
  server:
    <<: *jointdta
    command: [serve, --concurrency, "0"]
    environment:
      <<: *store
      JOINTDTA_TOKENS: ${JOINTDTA_TOKEN:?choose a token for clients}
    ports:
      - 127.0.0.1:50051:50051
      - 127.0.0.1:8080:8080

  worker:
    <<: *jointdta
    command: [worker]
    environment: *store
    deploy:
      replicas: 2

  postgres:
    # The version that is tested. PostgreSQL opens only its own major version's data, so for a volume
    # that was made by 17, set POSTGRES_VERSION=17.
    image: docker.io/library/postgres:${POSTGRES_VERSION:-15}
    restart: unless-stopped
    environment:
      POSTGRES_USER: jointdta
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?choose a password for PostgreSQL}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, jointdta]
      interval: 5s
      retries: 12

volumes:
  postgres:
