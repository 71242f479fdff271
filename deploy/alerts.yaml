# Prometheus alerting rules for Crossdock. docs/operations.md says what to do about each.
# Add this file to `rule_files`. deploy/alerts_test.yaml tests it.
groups:
  - name: crossdock
    rules:
      - alert: CrossdockAbsent
        expr: absent(crossdock_ready)
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: No Crossdock process is being scraped.

      - alert: CrossdockNotReady
        expr: crossdock_ready == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The database is away from {{ $labels.instance }}, or only reads.

      - alert: CrossdockProviderFailing
        # A cancelled attempt says nothing of the provider, and a retry is not a call's last.
        expr: |
          sum by (provider) (
            rate(crossdock_provider_attempts_total{outcome=~"failed|dead_letter", reason!="cancelled"}[5m]))
          / sum by (provider) (
            rate(crossdock_provider_attempts_total{outcome!="retry", reason!="cancelled"}[5m]))
          > 0.05
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Over 5% of the calls to {{ $labels.provider }} fail.

      - alert: CrossdockBreakerOpen
        # Looking back a minute covers the moments in which a breaker lets a probe through.
        expr: max by (provider) (max_over_time(crossdock_provider_breakers_open[1m])) > 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: A breaker refuses calls to {{ $labels.provider }}.

      - alert: CrossdockQuotaSpent
        expr: max by (provider) (crossdock_provider_quotas_spent) > 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: A quota refuses calls to {{ $labels.provider }}.

      - alert: CrossdockTelemetryDropped
        expr: sum(increase(crossdock_provider_telemetry_dropped_total[10m])) > 0
        labels: {severity: info}
        annotations:
          summary: Provider attempts were not recorded, so health undercounts.

      - alert: CrossdockExportQueueOld
        # Raise this if your slowest job takes more than an hour.
        expr: max(crossdock_export_queue_age_seconds) > 3600
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: An export job has been active for over an hour.

      - alert: CrossdockExportJobFailed
        expr: max(crossdock_export_queue_depth{status="DLQ"}) > 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: An export job is FAILED.

      - alert: CrossdockConsumerDown
        expr: crossdock_decision_consumer_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: The consumer in {{ $labels.instance }} cannot read from Kafka, or cannot store.

      - alert: CrossdockConsumerLagging
        # A lag that is high but falling is a consumer that is catching up.
        expr: |
          sum(crossdock_decision_commit_lag) > 1000
          and sum(deriv(crossdock_decision_commit_lag[5m])) >= 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: Decision events are waiting in Kafka, and their number is not falling.

      - alert: CrossdockEventsLost
        expr: sum(increase(crossdock_decision_records_lost_to_retention_total[1h])) > 0
        labels: {severity: critical}
        annotations:
          summary: Kafka deleted decision events that were never stored.

      - alert: CrossdockEventsRefused
        expr: sum by (error_code) (increase(crossdock_decision_dead_letters_total[10m])) > 0
        labels: {severity: warning}
        annotations:
          summary: Decision events went to the DLQ as {{ $labels.error_code }}.
