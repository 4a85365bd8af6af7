# Two replicas behind a proxy, with PostgreSQL and NATS. docs/deployment.md says how to start it.
name: modulith

x-replica: &replica
  build: { context: .., dockerfile: deploy/Dockerfile }
  restart: unless-stopped
  stop_grace_period: 90s
  environment:
    MIOT_PUBLIC_URL: ${MIOT_PUBLIC_URL:-http://localhost:8180}
    MIOT_MASTER_KEY: ${MIOT_MASTER_KEY:?make one with openssl rand -base64 32}
    MIOT_DATABASE_URL: postgres://modulith:${POSTGRES_PASSWORD:?make one with openssl rand -hex 16}@postgres/modulith
    MIOT_NATS_URL: nats://nats:4222
    # Without a bucket, the replicas share their media through the volume, which works on one host only.
    MIOT_BLOB_URL: ${MIOT_BLOB_URL:-}
    MIOT_TRUSTED_PROXIES: 172.30.81.2
  volumes: [media:/data]
  depends_on:
    postgres: { condition: service_healthy }
    nats: { condition: service_started }

services:
  first: *replica
  second: *replica

  proxy:
    image: caddy:2
    restart: unless-stopped
    ports: ["127.0.0.1:8180:8180"]
    configs: [{ source: proxy, target: /etc/caddy/Caddyfile }]
    networks:
      default: { ipv4_address: 172.30.81.2 }

  postgres:
    image: postgres:17
    restart: unless-stopped
    environment:
      POSTGRES_USER: modulith
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?}
    volumes: [postgres:/var/lib/postgresql/data]
    healthcheck: { test: [CMD, pg_isready, -h, 127.0.0.1, -U, modulith], interval: 2s, retries: 30 }

  nats:
    image: nats:2.11
    restart: unless-stopped
    command: [-c, /etc/nats.conf]
    configs: [{ source: nats, target: /etc/nats.conf }]
    volumes: [nats:/data]

configs:
  proxy:
    content: |
      :8180 {
        reverse_proxy first:8180 second:8180 {
          health_uri /q/health/ready
          health_interval 2s
          lb_try_duration 5s
        }
      }
  nats:
    # One server has no second copy, so it must reach the disk before it acknowledges.
    content: |
      jetstream {
        store_dir: /data
        sync_interval: always
      }

networks:
  default:
    ipam:
      config: [{ subnet: 172.30.81.0/24, ip_range: 172.30.81.128/25 }]

volumes: { media: {}, postgres: {}, nats: {} }
