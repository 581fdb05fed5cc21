# See docs/deploying.md. The settings are in .env.

x-slotwatch: &slotwatch
  build: .
  init: true
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  volumes: ["./config:/config:ro"]
  depends_on:
    migrate: { condition: service_completed_successfully }
    redis: { condition: service_healthy }

x-environment: &environment
  SLOTWATCH_CONFIG: ${SLOTWATCH_CONFIG:-}
  SLOTWATCH_DATABASE_URL: postgresql://slotwatch@postgres:5432/slotwatch
  PGPASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
  SLOTWATCH_REDIS_URL: redis://:${REDIS_PASSWORD:?set REDIS_PASSWORD in .env}@redis:6379

x-health: &health
  interval: 30s
  timeout: 15s
  retries: 5
  # Loading mainnet's state holds the node for minutes.
  start_period: 10m

services:
  postgres:
    image: postgres:18
    restart: unless-stopped
    command:
      [
        postgres,
        -c,
        shared_buffers=1GB,
        -c,
        max_wal_size=4GB,
        -c,
        jit=off,
        -c,
        random_page_cost=1.1,
        -c,
        max_connections=200,
      ]
    shm_size: 512m
    stop_grace_period: 2m
    environment:
      POSTGRES_USER: slotwatch
      POSTGRES_DB: slotwatch
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD in .env}
      POSTGRES_INITDB_ARGS: --encoding=UTF8 --locale=C
    volumes: ["postgres:/var/lib/postgresql"]
    healthcheck:
      # Over TCP, which the server that the image's first start runs for a moment does not listen on.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=slotwatch]
      interval: 5s
      retries: 60

  # It saves nothing, since the node sends again whatever the queue loses.
  redis:
    image: redis:8
    restart: unless-stopped
    command:
      [
        redis-server,
        --save,
        "",
        --maxmemory-policy,
        noeviction,
        --requirepass,
        "${REDIS_PASSWORD:?set REDIS_PASSWORD in .env}",
      ]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set REDIS_PASSWORD in .env}
    healthcheck:
      test: [CMD, redis-cli, -e, ping]
      interval: 5s
      retries: 12

  migrate:
    <<: *slotwatch
    restart: "no"
    command: [db, migrate]
    environment:
      <<: *environment
      SLOTWATCH_WEB_ROLE: slotwatch_web
      SLOTWATCH_WEB_PASSWORD: ${POSTGRES_WEB_PASSWORD:?set POSTGRES_WEB_PASSWORD in .env}
    depends_on:
      postgres: { condition: service_healthy }

  node:
    <<: *slotwatch
    command: [node]
    environment:
      <<: *environment
      SLOTWATCH_NETWORK: ${SLOTWATCH_NETWORK:-}
      SLOTWATCH_CHECKPOINT_SYNC_URL: ${SLOTWATCH_CHECKPOINT_SYNC_URL:-}
      SLOTWATCH_BEACON_API: ${SLOTWATCH_BEACON_API:-}
    ports: ["9000:9000/tcp", "9000:9000/udp", "9001:9001/udp"]
    volumes: ["node:/data", "./config:/config:ro"]
    healthcheck:
      <<: *health
      test: [CMD, slotwatch, health, node]

  worker:
    <<: *slotwatch
    command: [worker]
    environment: *environment
    deploy:
      replicas: ${WORKERS:-2}
    healthcheck:
      <<: *health
      test: [CMD, slotwatch, health, worker]

  web:
    <<: *slotwatch
    command: [serve]
    environment:
      <<: *environment
      SLOTWATCH_DATABASE_URL: postgresql://slotwatch_web@postgres:5432/slotwatch
      PGPASSWORD: ${POSTGRES_WEB_PASSWORD:?set POSTGRES_WEB_PASSWORD in .env}
      # The workers run the monitor, which has to write.
      SLOTWATCH_DISABLE_MONITOR: "true"
    ports: ["${WEB_ADDRESS:-127.0.0.1:5059}:5059"]
    healthcheck:
      <<: *health
      test: [CMD, slotwatch, health, web]

volumes:
  postgres:
  node:
