# The links are relative to the repository. Put the address of your copy in front of them.
groups:
  - name: maximin
    rules:
      - alert: MaximinDown
        # A target that is no longer discovered has no series at all.
        expr: up{job="maximin"} == 0 or absent(up{job="maximin"})
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: An instance does not answer
          runbook_url: docs/service.md#maximindown
      - alert: MaximinBrokerLost
        expr: maximin_broker_connected == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: An instance has no broker
          runbook_url: docs/service.md#maximinbrokerlost
      - alert: MaximinModelUnowned
        expr: min(maximin_models_unowned) > 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: A model has no owner
          runbook_url: docs/service.md#maximinmodelunowned
      - alert: MaximinModelNotReady
        expr: maximin_model_ready == 0 unless (maximin_log_lost == 1 or maximin_model_stalled == 1)
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: A model does not start
          runbook_url: docs/service.md#maximinmodelnotready
      - alert: MaximinModelStalled
        expr: maximin_model_stalled == 1 unless maximin_log_lost == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: A model counts none of its waiting messages
          runbook_url: docs/service.md#maximinmodelstalled
      - alert: MaximinDataLost
        expr: maximin_log_lost == 1
        labels: {severity: critical}
        annotations:
          summary: A model has halted because stored data was lost
          runbook_url: docs/service.md#maximindatalost
      - alert: MaximinLogFilling
        expr: maximin_log_bytes / maximin_log_limit_bytes > 0.8
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: The log will soon refuse publishers
          runbook_url: docs/service.md#maximinlogfilling
      - alert: MaximinFallingBehind
        expr: maximin_lag_messages > 10000 or maximin_policy_delay_seconds > 300
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Policies lag the observations
          runbook_url: docs/service.md#maximinfallingbehind
      - alert: MaximinDrift
        # The count goes with the model from owner to owner, so it is compared across instances.
        expr: >-
          max by (model) (maximin_drift_alarms_total) > 0
          unless max by (model) (maximin_drift_alarms_total)
            <= max by (model) (max_over_time(maximin_drift_alarms_total[1h] offset 30m))
        labels: {severity: warning}
        annotations:
          summary: Outcomes have changed over time
          runbook_url: docs/service.md#maximindrift
      - alert: MaximinGuaranteeWithdrawn
        # The data has withdrawn it, or the model had it within a day, under any owner.
        expr: >-
          max by (model) (maximin_pairs_doubted) > 0
          or (
            max by (model) (maximin_policy_guaranteed == 0 and maximin_policy_version > 0)
            and max by (model) (max_over_time(maximin_policy_guaranteed[1d])) == 1
          )
        labels: {severity: warning}
        annotations:
          summary: A floor is no longer promised
          runbook_url: docs/service.md#maximinguaranteewithdrawn
      - alert: MaximinRejections
        expr: sum by (model) (rate(maximin_rejections_total[5m])) > 0.1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Observations keep being rejected
          runbook_url: docs/service.md#maximinrejections
      - alert: MaximinMessagesWaiting
        expr: max(maximin_waiting_messages) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Messages wait for a model that does not exist
          runbook_url: docs/service.md#maximinmessageswaiting
      - alert: MaximinSnapshotTrouble
        # An owner finds the damage as it starts, so the first sample may already have it, and then nothing increases.
        expr: >-
          increase(maximin_snapshot_failures_total[30m]) > 2
          or increase(maximin_snapshots_damaged_total[30m]) > 0
          or (maximin_snapshots_damaged_total > 0 unless maximin_snapshots_damaged_total offset 30m)
          or (maximin_snapshots_damaged_total > 0 and resets(maximin_snapshots_total[30m]) > 0)
        labels: {severity: warning}
        annotations:
          summary: Snapshots fail or were damaged
          runbook_url: docs/service.md#maximinsnapshottrouble
      - alert: MaximinRestarting
        expr: increase(maximin_restarts_total[30m]) > 5
        labels: {severity: warning}
        annotations:
          summary: A model keeps restarting
          runbook_url: docs/service.md#maximinrestarting
