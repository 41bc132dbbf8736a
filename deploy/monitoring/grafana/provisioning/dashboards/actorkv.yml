apiVersion: 1
providers:
  - name: ActorKv
    type: file
    options:
      path: /var/lib/grafana/dashboards
