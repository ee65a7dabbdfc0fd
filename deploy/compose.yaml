# NATS, the service, Prometheus and Grafana on one machine, reachable on loopback only.
name: maximin

services:
  nats:
    image: nats:2.12-alpine
    entrypoint: ["sh", "/etc/maximin/start.sh"]
    environment:
      MAXIMIN_SERVICE_PASSWORD: ${MAXIMIN_SERVICE_PASSWORD:?choose a password}
      MAXIMIN_PRODUCER_PASSWORD: ${MAXIMIN_PRODUCER_PASSWORD:?choose a password}
      MAXIMIN_SUBSCRIBER_PASSWORD: ${MAXIMIN_SUBSCRIBER_PASSWORD:?choose a password}
    ports: ["127.0.0.1:4222:4222"]
    volumes: ["./nats:/etc/maximin:ro", "nats:/data"]
    restart: unless-stopped

  maximin:
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    environment:
      NATS_URL: nats://nats:4222
      NATS_USER: service
      NATS_PASSWORD: ${MAXIMIN_SERVICE_PASSWORD}
    ports: ["127.0.0.1:9464:9464"]
    depends_on: [nats]
    read_only: true
    cap_drop: [ALL]
    stop_grace_period: 30s
    restart: unless-stopped

  prometheus:
    image: prom/prometheus:v3.5.0
    ports: ["127.0.0.1:9090:9090"]
    volumes: ["./prometheus:/etc/prometheus:ro", "prometheus:/prometheus"]
    restart: unless-stopped

  grafana:
    image: grafana/grafana:12.1.0
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/provisioning/dashboards/maximin.json
    ports: ["127.0.0.1:3000:3000"]
    volumes: ["./grafana/provisioning:/etc/grafana/provisioning:ro"]
    depends_on: [prometheus]
    restart: unless-stopped

volumes:
  nats:
  prometheus:
