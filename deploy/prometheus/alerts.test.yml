# All is well for twenty minutes, and then each alert must fire. Run it with `promtool test rules`.
rule_files: [alerts.yml]

tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="maximin"}', values: 1x20 0x20}
    alert_rule_test:
      - {eval_time: 19m, alertname: MaximinDown}
      - eval_time: 40m
        alertname: MaximinDown
        exp_alerts:
          - exp_labels: {severity: critical, job: maximin}
            exp_annotations: {summary: An instance does not answer, runbook_url: "docs/service.md#maximindown"}
  - interval: 1m
    input_series:
      - {series: 'maximin_broker_connected', values: 1x20 0x20}
    alert_rule_test:
      - {eval_time: 19m, alertname: MaximinBrokerLost}
      - eval_time: 40m
        alertname: MaximinBrokerLost
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: An instance has no broker, runbook_url: "docs/service.md#maximinbrokerlost"}
  - interval: 1m
    input_series:
      - {series: 'maximin_models_unowned', values: 0x20 1x20}
    alert_rule_test:
      - {eval_time: 19m, alertname: MaximinModelUnowned}
      - eval_time: 40m
        alertname: MaximinModelUnowned
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: A model has no owner, runbook_url: "docs/service.md#maximinmodelunowned"}
  - interval: 1m
    input_series:
      - {series: 'maximin_model_ready{model="m"}', values: 1x20 0x20}
    alert_rule_test:
      - {eval_time: 19m, alertname: MaximinModelNotReady}
      - eval_time: 40m
        alertname: MaximinModelNotReady
        exp_alerts:
          - exp_labels: {severity: critical, model: m}
            exp_annotations: {summary: A model does not start, runbook_url: "docs/service.md#maximinmodelnotready"}
  - interval: 1m
    input_series:
      - {series: 'maximin_log_lost{model="m"}', values: 0x20 1x20}
    alert_rule_test:
      - {eval_time: 19m, alertname: MaximinDataLost}
      - eval_time: 40m
        alertname: MaximinDataLost
        exp_alerts:
          - exp_labels: {severity: critical, model: m}
            exp_annotations: {summary: A model has halted because stored data was lost, runbook_url: "docs/service.md#maximindatalost"}
  - interval: 1m
    input_series:
      - {series: 'maximin_log_bytes', values: 10x20 90x20}
      - {series: maximin_log_limit_bytes, values: 100x41}
    alert_rule_test:
      - {eval_time: 19m, alertname: MaximinLogFilling}
      - eval_time: 40m
        alertname: MaximinLogFilling
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: The log will soon refuse publishers, runbook_url: "docs/service.md#maximinlogfilling"}
  - interval: 1m
    input_series:
      - {series: 'maximin_lag_messages{model="m"}', values: 10x20 50000x20}
    alert_rule_test:
      - {eval_time: 19m, alertname: MaximinFallingBehind}
      - eval_time: 40m
        alertname: MaximinFallingBehind
        exp_alerts:
          - exp_labels: {severity: warning, model: m}
            exp_annotations: {summary: Policies lag the observations, runbook_url: "docs/service.md#maximinfallingbehind"}
  - interval: 1m
    input_series:
      - {series: 'maximin_drift_alarms_total{model="m"}', values: 0x20 1x20}
    alert_rule_test:
      - {eval_time: 19m, alertname: MaximinDrift}
      - eval_time: 40m
        alertname: MaximinDrift
        exp_alerts:
          - exp_labels: {severity: warning, model: m}
            exp_annotations: {summary: Outcomes have changed over time, runbook_url: "docs/service.md#maximindrift"}
  - interval: 1m
    input_series:
      - {series: 'maximin_policy_guaranteed{model="m"}', values: 1x20 0x20}
      - {series: 'maximin_policy_version{model="m"}', values: 7x41}
    alert_rule_test:
      - {eval_time: 19m, alertname: MaximinGuaranteeWithdrawn}
      - eval_time: 40m
        alertname: MaximinGuaranteeWithdrawn
        exp_alerts:
          - exp_labels: {severity: warning, model: m}
            exp_annotations: {summary: A floor is no longer promised, runbook_url: "docs/service.md#maximinguaranteewithdrawn"}
  - interval: 1m
    input_series:
      - {series: 'maximin_rejections_total{model="m",reason="reward"}', values: 0x20 0+60x20}
    alert_rule_test:
      - {eval_time: 19m, alertname: MaximinRejections}
      - eval_time: 40m
        alertname: MaximinRejections
        exp_alerts:
          - exp_labels: {severity: warning, model: m}
            exp_annotations: {summary: Observations keep being rejected, runbook_url: "docs/service.md#maximinrejections"}
  - interval: 1m
    input_series:
      - {series: 'maximin_waiting_messages', values: 0x20 3x20}
    alert_rule_test:
      - {eval_time: 19m, alertname: MaximinMessagesWaiting}
      - eval_time: 40m
        alertname: MaximinMessagesWaiting
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: Messages wait for a model that does not exist, runbook_url: "docs/service.md#maximinmessageswaiting"}
  - interval: 1m
    input_series:
      - {series: 'maximin_snapshot_failures_total{model="m"}', values: 0x20 0+1x20}
    alert_rule_test:
      - {eval_time: 19m, alertname: MaximinSnapshotTrouble}
      - eval_time: 40m
        alertname: MaximinSnapshotTrouble
        exp_alerts:
          - exp_labels: {severity: warning, model: m}
            exp_annotations: {summary: Snapshots fail or were damaged, runbook_url: "docs/service.md#maximinsnapshottrouble"}
  - interval: 1m
    input_series:
      - {series: 'maximin_restarts_total{model="m"}', values: 0x20 0+1x20}
    alert_rule_test:
      - {eval_time: 19m, alertname: MaximinRestarting}
      - eval_time: 40m
        alertname: MaximinRestarting
        exp_alerts:
          - exp_labels: {severity: warning, model: m}
            exp_annotations: {summary: A model keeps restarting, runbook_url: "docs/service.md#maximinrestarting"}
  # A model stalls, which is not also a failure to start.
  - interval: 1m
    input_series:
      - {series: 'maximin_model_stalled{model="m"}', values: 0x20 1x20}
      - {series: 'maximin_model_ready{model="m"}', values: 1x20 0x20}
    alert_rule_test:
      - {eval_time: 19m, alertname: MaximinModelStalled}
      - {eval_time: 40m, alertname: MaximinModelNotReady}
      - eval_time: 40m
        alertname: MaximinModelStalled
        exp_alerts:
          - exp_labels: {severity: critical, model: m}
            exp_annotations: {summary: A model counts none of its waiting messages, runbook_url: "docs/service.md#maximinmodelstalled"}
  # The last target vanishes.
  - interval: 1m
    input_series:
      - {series: 'up{job="maximin",instance="a"}', values: 1x20 stale}
    alert_rule_test:
      - {eval_time: 19m, alertname: MaximinDown}
      - eval_time: 25m
        alertname: MaximinDown
        exp_alerts:
          - exp_labels: {severity: critical, job: maximin}
            exp_annotations: {summary: An instance does not answer, runbook_url: "docs/service.md#maximindown"}
  # A new owner has passed over a damaged snapshot before its first scrape.
  - interval: 1m
    input_series:
      - {series: 'maximin_snapshots_damaged_total{model="m",instance="b"}', values: _x20 1x60}
    alert_rule_test:
      - {eval_time: 19m, alertname: MaximinSnapshotTrouble}
      - eval_time: 25m
        alertname: MaximinSnapshotTrouble
        exp_alerts:
          - exp_labels: {severity: warning, model: m, instance: b}
            exp_annotations: {summary: Snapshots fail or were damaged, runbook_url: "docs/service.md#maximinsnapshottrouble"}
      - {eval_time: 70m, alertname: MaximinSnapshotTrouble}
  # The model moves, and its next owner has no guarantee.
  - interval: 1m
    input_series:
      - {series: 'maximin_policy_guaranteed{model="m",instance="a"}', values: 1x20 stale}
      - {series: 'maximin_policy_guaranteed{model="m",instance="b"}', values: _x21 0x20}
      - {series: 'maximin_policy_version{model="m",instance="b"}', values: _x21 8x20}
    alert_rule_test:
      - {eval_time: 19m, alertname: MaximinGuaranteeWithdrawn}
      - eval_time: 40m
        alertname: MaximinGuaranteeWithdrawn
        exp_alerts:
          - exp_labels: {severity: warning, model: m}
            exp_annotations: {summary: A floor is no longer promised, runbook_url: "docs/service.md#maximinguaranteewithdrawn"}
  # It was withdrawn before the first scrape. The other model never had one.
  - interval: 1m
    input_series:
      - {series: 'maximin_pairs_doubted{model="m"}', values: 1x20}
      - {series: 'maximin_pairs_doubted{model="fixed"}', values: 0x20}
      - {series: 'maximin_policy_guaranteed{model="fixed"}', values: 0x20}
      - {series: 'maximin_policy_version{model="fixed"}', values: 3x20}
    alert_rule_test:
      - eval_time: 10m
        alertname: MaximinGuaranteeWithdrawn
        exp_alerts:
          - exp_labels: {severity: warning, model: m}
            exp_annotations: {summary: A floor is no longer promised, runbook_url: "docs/service.md#maximinguaranteewithdrawn"}
  # Two models move. Each had an alarm long ago, and one has another on the way.
  - interval: 1m
    input_series:
      - {series: 'maximin_drift_alarms_total{model="m",instance="a"}', values: 1x60 stale}
      - {series: 'maximin_drift_alarms_total{model="m",instance="b"}', values: _x61 2x20}
      - {series: 'maximin_drift_alarms_total{model="calm",instance="a"}', values: 1x60 stale}
      - {series: 'maximin_drift_alarms_total{model="calm",instance="b"}', values: _x61 0 1x20}
    alert_rule_test:
      - {eval_time: 59m, alertname: MaximinDrift}
      - eval_time: 70m
        alertname: MaximinDrift
        exp_alerts:
          - exp_labels: {severity: warning, model: m}
            exp_annotations: {summary: Outcomes have changed over time, runbook_url: "docs/service.md#maximindrift"}
