# One server on http://localhost:8000:                    docker compose up
# Three replicas behind nginx on http://localhost:8080:   docker compose up proxy
# One server, fed from the Redis stream `edges`:          docker compose --profile consumer up
# One server, with Dask for its large graphs:             docker compose --profile cluster up
name: eigenstream

x-server: &server
  build: &build
    context: .
    dockerfile: docker/Dockerfile
  environment:
    EIGENSTREAM_REDIS_URL: redis://redis:6379
    EIGENSTREAM_API_KEY: ${EIGENSTREAM_API_KEY:-}
    EIGENSTREAM_READ_ONLY_API_KEY: ${EIGENSTREAM_READ_ONLY_API_KEY:-}
    EIGENSTREAM_MEMORY_BUDGET: ${EIGENSTREAM_MEMORY_BUDGET:-}
    # The name under which the consumer finds it.
    EIGENSTREAM_ALLOWED_HOSTS: eigenstream
    # The ports are published on loopback only. Set a key before you change that.
    EIGENSTREAM_ALLOW_UNAUTHENTICATED: "true"
  depends_on:
    redis:
      condition: service_healthy
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped
  stop_grace_period: 60s

x-replica: &replica
  <<: *server
  profiles: [replicas]

x-dask: &dask
  build: *build
  profiles: [cluster]
  working_dir: /tmp
  healthcheck:
    disable: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  restart: unless-stopped

# nginx looks the replicas' addresses up when it starts, so it restarts with them.
x-replica-ready: &replica-ready
  condition: service_healthy
  restart: true

services:
  eigenstream:
    <<: *server
    ports: ["127.0.0.1:8000:8000"]
    # A profile cannot set a variable, so the server looks whether there is a scheduler.
    command:
      - sh
      - -c
      - >-
        getent hosts scheduler >/dev/null && export EIGENSTREAM_DASK_SCHEDULER=tcp://scheduler:8786;
        exec eigenstream serve
    depends_on:
      redis:
        condition: service_healthy
      scheduler:
        condition: service_started
        required: false

  # Whoever reaches these can run code on them, so none of their ports is published.
  scheduler:
    <<: *dask
    command: [dask, scheduler, --no-dashboard]
  worker:
    <<: *dask
    command: [dask, worker, "tcp://scheduler:8786", --no-dashboard, --nthreads, "1"]
    depends_on: [scheduler]
    scale: 2

  redis:
    image: redis:7.4-alpine
    command:
      - redis-server
      - --appendonly
      - "yes"
      - --appendfsync
      - always
      - --save
      - ""
      - --maxmemory-policy
      - noeviction
      - --rdbcompression
      - "no"
    volumes: ["redis-data:/data"]
    healthcheck:
      # While it loads its data, Redis answers with an error and redis-cli still exits with 0.
      test: ["CMD-SHELL", "redis-cli ping | grep -q PONG"]
      interval: 2s
      timeout: 5s
      retries: 5
      start_period: 120s
    restart: unless-stopped

  # Adds an edge:  docker compose exec redis redis-cli XADD edges '*' source ann target bob
  consumer:
    build: *build
    profiles: [consumer]
    command:
      - eigenstream
      - consume
      - redis
      - --url=http://eigenstream:8000
      - --stream=${STREAM:-edges}
      - --graph=${GRAPH:-edges}
      - --duplicates=${DUPLICATES:-last}
      - --dead-letter-stream=${STREAM:-edges}:dead-letters
    environment:
      EIGENSTREAM_SOURCE_URL: ${EIGENSTREAM_SOURCE_URL:-redis://redis:6379}
      EIGENSTREAM_API_KEY: ${EIGENSTREAM_API_KEY:-}
    depends_on:
      eigenstream:
        condition: service_healthy
    # The image's check is the server's.
    healthcheck:
      disable: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    restart: unless-stopped

  replica-1: *replica
  replica-2: *replica
  replica-3: *replica

  proxy:
    image: nginx:1.28-alpine
    profiles: [replicas]
    volumes: ["./docker/nginx.conf:/etc/nginx/conf.d/default.conf:ro"]
    ports: ["127.0.0.1:8080:8080"]
    depends_on:
      replica-1: *replica-ready
      replica-2: *replica-ready
      replica-3: *replica-ready
    healthcheck:
      test: ["CMD", "wget", "-q", "-O", "/dev/null", "http://127.0.0.1:8080/readyz"]
      interval: 10s
      timeout: 8s
    restart: unless-stopped

volumes:
  redis-data:
