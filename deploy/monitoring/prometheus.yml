# Scrapes one node that has http-port 9121 and the host name actorkv.
global:
  scrape_interval: 5s
  evaluation_interval: 15s

rule_files:
  - alerts.yml

scrape_configs:
  - job_name: actorkv
    static_configs:
      - targets: [actorkv:9121]
