apiVersion: 1
providers:
  - name: maximin
    type: file
    options:
      path: /etc/grafana/provisioning/dashboards
