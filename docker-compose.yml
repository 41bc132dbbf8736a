# docker compose up                        one durable node
# docker compose --profile monitoring up   also Prometheus and Grafana
# docker compose --profile cluster up      also three primaries and three replicas, on 127.0.0.1:7001 to 7006
# docker compose --profile unsharded up    also one primary and two replicas, on 127.0.0.1:7011 to 7013,
#                                          with proxy ports on 7021 to 7023 and Sentinel ports on 7031 to 7033
x-cluster-node: &cluster-node
  profiles: [cluster]
  build:
    context: .
    dockerfile: deploy/Dockerfile
  networks: [cluster]
  stop_grace_period: 10m
  restart: unless-stopped
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-cluster-settings: &cluster-settings
  ACTORKV_CLUSTER_ENABLED: "yes"
  ACTORKV_CLUSTER_SEEDS: node1:16379 node2:16379 node3:16379 node4:16379 node5:16379 node6:16379
  ACTORKV_CLUSTER_PRIMARIES: "3"
  # The cluster port is not published. The nodes reach it, and on Linux so do the users of the host.
  ACTORKV_CLUSTER_TRUSTED_NETWORK: "yes"
  # Nodes reach each other by the seeds' names. Clients are sent to the published ports.
  ACTORKV_CLUSTER_ANNOUNCE_IP: 127.0.0.1
  ACTORKV_REQUIREPASS: ${NODE_PASSWORD:-}
  ACTORKV_PROTECTED_MODE: "no"

x-unsharded-node: &unsharded-node
  <<: *cluster-node
  profiles: [unsharded]
  networks: [unsharded]

x-unsharded-settings: &unsharded-settings
  ACTORKV_CLUSTER_ENABLED: "yes"
  ACTORKV_CLUSTER_SHARDED: "no"
  ACTORKV_CLUSTER_SEEDS: unsharded1:16379 unsharded2:16379 unsharded3:16379
  ACTORKV_CLUSTER_SYNC_REPLICAS: "1"
  ACTORKV_CLUSTER_TRUSTED_NETWORK: "yes"
  ACTORKV_CLUSTER_PROXY_PORT: "6380"
  ACTORKV_SENTINEL_PORT: "26379"
  # The Sentinel ports send clients to the published ports. A client in a container should use a proxy port.
  ACTORKV_CLUSTER_ANNOUNCE_IP: 127.0.0.1
  ACTORKV_REQUIREPASS: ${NODE_PASSWORD:-}
  ACTORKV_PROTECTED_MODE: "no"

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

  node1:
    <<: *cluster-node
    environment: {<<: *cluster-settings, ACTORKV_CLUSTER_ANNOUNCE_PORT: "7001"}
    ports: ["127.0.0.1:7001:6379", "127.0.0.1:9131:9121"]
    volumes: ["node1:/data"]

  node2:
    <<: *cluster-node
    environment: {<<: *cluster-settings, ACTORKV_CLUSTER_ANNOUNCE_PORT: "7002"}
    ports: ["127.0.0.1:7002:6379", "127.0.0.1:9132:9121"]
    volumes: ["node2:/data"]

  node3:
    <<: *cluster-node
    environment: {<<: *cluster-settings, ACTORKV_CLUSTER_ANNOUNCE_PORT: "7003"}
    ports: ["127.0.0.1:7003:6379", "127.0.0.1:9133:9121"]
    volumes: ["node3:/data"]

  node4:
    <<: *cluster-node
    environment: {<<: *cluster-settings, ACTORKV_CLUSTER_ANNOUNCE_PORT: "7004"}
    ports: ["127.0.0.1:7004:6379", "127.0.0.1:9134:9121"]
    volumes: ["node4:/data"]

  node5:
    <<: *cluster-node
    environment: {<<: *cluster-settings, ACTORKV_CLUSTER_ANNOUNCE_PORT: "7005"}
    ports: ["127.0.0.1:7005:6379", "127.0.0.1:9135:9121"]
    volumes: ["node5:/data"]

  node6:
    <<: *cluster-node
    environment: {<<: *cluster-settings, ACTORKV_CLUSTER_ANNOUNCE_PORT: "7006"}
    ports: ["127.0.0.1:7006:6379", "127.0.0.1:9136:9121"]
    volumes: ["node6:/data"]

  unsharded1:
    <<: *unsharded-node
    environment: {<<: *unsharded-settings, ACTORKV_CLUSTER_ANNOUNCE_PORT: "7011", ACTORKV_CLUSTER_ANNOUNCE_SENTINEL_PORT: "7031"}
    ports: ["127.0.0.1:7011:6379", "127.0.0.1:7021:6380", "127.0.0.1:7031:26379", "127.0.0.1:9141:9121"]
    volumes: ["unsharded1:/data"]

  unsharded2:
    <<: *unsharded-node
    environment: {<<: *unsharded-settings, ACTORKV_CLUSTER_ANNOUNCE_PORT: "7012", ACTORKV_CLUSTER_ANNOUNCE_SENTINEL_PORT: "7032"}
    ports: ["127.0.0.1:7012:6379", "127.0.0.1:7022:6380", "127.0.0.1:7032:26379", "127.0.0.1:9142:9121"]
    volumes: ["unsharded2:/data"]

  unsharded3:
    <<: *unsharded-node
    environment: {<<: *unsharded-settings, ACTORKV_CLUSTER_ANNOUNCE_PORT: "7013", ACTORKV_CLUSTER_ANNOUNCE_SENTINEL_PORT: "7033"}
    ports: ["127.0.0.1:7013:6379", "127.0.0.1:7023:6380", "127.0.0.1:7033:26379", "127.0.0.1:9143:9121"]
    volumes: ["unsharded3:/data"]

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

networks:
  cluster:
  unsharded:

volumes:
  data:
  node1:
  node2:
  node3:
  node4:
  node5:
  node6:
  unsharded1:
  unsharded2:
  unsharded3:
  prometheus:
