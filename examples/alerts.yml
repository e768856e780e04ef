# Example alert rules for Prometheus. docs/guides/operating.md explains them.
# Scrape /metrics with a key of the role `metrics`, which sees every project.
groups:
  - name: rsf
    rules:
      # A series starts at its first count, which increase() does not see. The second half does.
      - alert: RsfDistributionShift
        expr: |
          sum by (project, model, version) (
            increase(rsf_prediction_warnings_total{code="distribution_shift"}[1h]) > 0
            or (
              rsf_prediction_warnings_total{code="distribution_shift"}
              unless last_over_time(rsf_prediction_warnings_total{code="distribution_shift"}[1d] offset 1h)
            )
          ) > 0
        labels:
          severity: warning
        annotations:
          summary: "Rows sent to {{ $labels.model }} differ from its training rows."

      # A feature that was never missing has no series, so its earlier share is taken as 0.
      - record: rsf:missing_share:1h
        expr: |
          sum by (project, model, feature) (increase(rsf_missing_values_total{feature!="(other)"}[1h]))
          / on (project, model) group_left ()
          (sum by (project, model) (increase(rsf_predictions_total[1h])) >= 200)
      - alert: RsfMissingValuesJumped
        expr: |
          (
            rsf:missing_share:1h - (
              sum by (project, model, feature) (increase(rsf_missing_values_total[1d] offset 1h))
              / on (project, model) group_left ()
              sum by (project, model) (increase(rsf_predictions_total[1d] offset 1h))
              or 0 * rsf:missing_share:1h
            ) > 0.2
          )
          and on (project, model)
          sum by (project, model) (increase(rsf_predictions_total[1d] offset 1h)) >= 200
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.feature }} is missing far more often for {{ $labels.model }}."

      - alert: RsfServerErrors
        expr: |
          sum(rate(rsf_requests_total{status=~"5.."}[5m])) / sum(rate(rsf_requests_total[5m])) > 0.01
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: More than 1% of requests get a 5xx.

      - alert: RsfDatabaseDown
        expr: rsf_database_up == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: The database does not answer.

      # Every server reports the same jobs, so their counts are not summed.
      - alert: RsfQueueStuck
        expr: max(rsf_jobs{status="queued"}) > 0 and max(rsf_jobs{status="running"}) == 0
        for: 10m
        labels:
          severity: critical
        annotations:
          summary: Jobs are waiting, and no worker runs any.
