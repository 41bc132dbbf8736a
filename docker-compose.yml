# docker compose up                        one durable node
# docker compose --profile monitoring up   also Prometheus and Grafana
services:
  actorkv:
    build:
      context: .
      dockerfile: deploy/Dockerfile
    environment:
      ACTORKV_APPENDONLY: "yes"
      ACTORKV_APPENDFSYNC: everysec
      ACTORKV_GRPC_PORT: "6380"
      ACTORKV_REQUIREPASS: ${NODE_PASSWORD:-}
      # A published port's clients don't arrive from loopback. Set a password before you publish beyond 127.0.0.1.
      ACTORKV_PROTECTED_MODE: "no"
    ports:
      - 127.0.0.1:6379:6379
      - 127.0.0.1:6380:6380
      - 127.0.0.1:9121:9121
    volumes:
      - data:/data
    # Time for the last save. Docker would kill the node after 10 s.
    stop_grace_period: 10m
    restart: unless-stopped
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]

  prometheus:
    profiles: [monitoring]
    image: prom/prometheus:v3.5.0
    ports:
      - 127.0.0.1:9090:9090
    volumes:
      - ./deploy/monitoring/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ./deploy/monitoring/alerts.yml:/etc/prometheus/alerts.yml:ro
      - prometheus:/prometheus
    restart: unless-stopped

  grafana:
    profiles: [monitoring]
    image: grafana/grafana:12.1.0
    depends_on: [prometheus]
    environment:
      # Visitors may look, and there is no administrator with a well-known password.
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_AUTH_BASIC_ENABLED: "false"
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_ANALYTICS_REPORTING_ENABLED: "false"
    ports:
      - 127.0.0.1:3000:3000
    volumes:
      - ./deploy/monitoring/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./deploy/monitoring/grafana/dashboards:/var/lib/grafana/dashboards:ro
    restart: unless-stopped

volumes:
  data:
  prometheus:
