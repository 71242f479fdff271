# Run with `promtool test rules deploy/alerts_test.yaml`.
# Each alert is checked at one time when it must be quiet, and at one when it must fire.
rule_files: [alerts.yaml]
tests:
  - interval: 1m
    input_series:
      - {series: 'crossdock_ready{instance="a"}', values: 1x5 stale}
    alert_rule_test:
      - {alertname: CrossdockAbsent, eval_time: 5m}
      - alertname: CrossdockAbsent
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: No Crossdock process is being scraped.

  - interval: 1m
    input_series:
      - {series: 'crossdock_ready{instance="a"}', values: 1 0 1 0 0 0}
      - {series: 'crossdock_ready{instance="b"}', values: 1x5}
    alert_rule_test:
      - {alertname: CrossdockNotReady, eval_time: 1m}
      - alertname: CrossdockNotReady
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations:
              summary: The database is away from a, or only reads.

  - interval: 1m
    input_series:
      - {series: 'crossdock_provider_attempts_total{provider="cds", outcome="success", reason=""}', values: 0+100x30}
      - {series: 'crossdock_provider_attempts_total{provider="cds", outcome="failed", reason="timeout"}', values: 0+1x14 15+20x15}
      - {series: 'crossdock_provider_attempts_total{provider="cro", outcome="success", reason=""}', values: 0+100x30}
      - {series: 'crossdock_provider_attempts_total{provider="cro", outcome="failed", reason="cancelled"}', values: 0+50x30}
      - {series: 'crossdock_provider_attempts_total{provider="cro", outcome="retry", reason="timeout"}', values: 0+50x30}
    alert_rule_test:
      - {alertname: CrossdockProviderFailing, eval_time: 14m}
      - alertname: CrossdockProviderFailing
        eval_time: 28m
        exp_alerts:
          - exp_labels: {severity: warning, provider: cds}
            exp_annotations:
              summary: Over 5% of the calls to cds fail.

  - interval: 1m
    input_series:
      - {series: 'crossdock_provider_breakers_open{provider="cds"}', values: 0 1 0 0 0 1x5}
      - {series: 'crossdock_provider_breakers_open{provider="cro"}', values: 0x10}
    alert_rule_test:
      - {alertname: CrossdockBreakerOpen, eval_time: 3m}
      - alertname: CrossdockBreakerOpen
        eval_time: 9m
        exp_alerts:
          - exp_labels: {severity: critical, provider: cds}
            exp_annotations:
              summary: A breaker refuses calls to cds.

  - interval: 1m
    input_series:
      - {series: 'crossdock_provider_quotas_spent{provider="cro"}', values: 0 0 2x3}
    alert_rule_test:
      - {alertname: CrossdockQuotaSpent, eval_time: 1m}
      - alertname: CrossdockQuotaSpent
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: warning, provider: cro}
            exp_annotations:
              summary: A quota refuses calls to cro.

  - interval: 1m
    input_series:
      - {series: 'crossdock_provider_telemetry_dropped_total', values: 0 0 40x20}
    alert_rule_test:
      - {alertname: CrossdockTelemetryDropped, eval_time: 20m}
      - alertname: CrossdockTelemetryDropped
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: info}
            exp_annotations:
              summary: Provider attempts were not recorded, so health undercounts.

  - interval: 1m
    input_series:
      - {series: 'crossdock_export_queue_age_seconds', values: 0+60x70}
    alert_rule_test:
      - {alertname: CrossdockExportQueueOld, eval_time: 59m}
      - alertname: CrossdockExportQueueOld
        eval_time: 70m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: An export job has been active for over an hour.

  - interval: 1m
    input_series:
      - {series: 'crossdock_export_queue_depth{status="DLQ"}', values: 0 1 1 1 0}
      - {series: 'crossdock_export_queue_depth{status="PENDING"}', values: 9x4}
    alert_rule_test:
      - {alertname: CrossdockExportJobFailed, eval_time: 4m}
      - alertname: CrossdockExportJobFailed
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: An export job is FAILED.

  - interval: 1m
    input_series:
      - {series: 'crossdock_decision_consumer_up{instance="a"}', values: 1 0 1 0 0 0}
    alert_rule_test:
      - {alertname: CrossdockConsumerDown, eval_time: 1m}
      - alertname: CrossdockConsumerDown
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: critical, instance: a}
            exp_annotations:
              summary: The consumer in a cannot read from Kafka, or cannot store.

  - interval: 1m
    input_series:
      - {series: 'crossdock_decision_commit_lag', values: 90000-2000x20 50000+500x20}
    alert_rule_test:
      - {alertname: CrossdockConsumerLagging, eval_time: 20m}
      - alertname: CrossdockConsumerLagging
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations:
              summary: Decision events are waiting in Kafka, and their number is not falling.

  - interval: 1m
    input_series:
      - {series: 'crossdock_decision_records_lost_to_retention_total', values: 0 0 7x3}
    alert_rule_test:
      - {alertname: CrossdockEventsLost, eval_time: 1m}
      - alertname: CrossdockEventsLost
        eval_time: 4m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: Kafka deleted decision events that were never stored.

  - interval: 1m
    input_series:
      - {series: 'crossdock_decision_dead_letters_total{error_code="SCHEMA_INVALID"}', values: 0 0 1x20}
    alert_rule_test:
      - {alertname: CrossdockEventsRefused, eval_time: 20m}
      - alertname: CrossdockEventsRefused
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: warning, error_code: SCHEMA_INVALID}
            exp_annotations:
              summary: Decision events went to the DLQ as SCHEMA_INVALID.
