# promtool test rules examples/alerts_test.yml
rule_files: [alerts.yml]
evaluation_interval: 1m
tests:
  - name: A first warning of drift alerts, the alert ends, and a later warning alerts again
    interval: 1m
    input_series:
      - series: rsf_prediction_warnings_total{project="p",model="m",version="1",code="distribution_shift"}
        values: _x10 1x100 2x20
      - series: rsf_prediction_warnings_total{project="p",model="m",version="1",code="unseen_label"}
        values: 0+1x130
    alert_rule_test:
      - {eval_time: 5m, alertname: RsfDistributionShift}
      - eval_time: 15m
        alertname: RsfDistributionShift
        exp_alerts: &shift
          - exp_labels: {severity: warning, project: p, model: m, version: "1"}
            exp_annotations: {summary: Rows sent to m differ from its training rows.}
      - {eval_time: 100m, alertname: RsfDistributionShift}
      - {eval_time: 120m, alertname: RsfDistributionShift, exp_alerts: *shift}

  - name: A jump in missing values alerts, and a share that was always high does not
    interval: 1m
    input_series:
      - series: rsf_predictions_total{project="p",model="m",version="1"}
        values: 0+100x200
      - series: rsf_missing_values_total{project="p",model="m",version="1",feature="steady"}
        values: 0+60x200
      - series: rsf_missing_values_total{project="p",model="m",version="1",feature="lab"}
        values: 0+30x120 3700+100x79
      - series: rsf_missing_values_total{project="p",model="m",version="1",feature="age"}
        values: _x121 100+100x79
    alert_rule_test:
      - {eval_time: 30m, alertname: RsfMissingValuesJumped}
      - {eval_time: 115m, alertname: RsfMissingValuesJumped}
      - eval_time: 170m
        alertname: RsfMissingValuesJumped
        exp_alerts:
          - exp_labels: {severity: warning, project: p, model: m, feature: lab}
            exp_annotations: {summary: lab is missing far more often for m.}
          - exp_labels: {severity: warning, project: p, model: m, feature: age}
            exp_annotations: {summary: age is missing far more often for m.}

  - name: Errors, a lost database and a queue without a worker alert, and a busy worker does not
    interval: 1m
    input_series:
      - series: rsf_requests_total{status="200"}
        values: 0+100x40
      - series: rsf_requests_total{status="503"}
        values: 0x20 10+10x19
      - series: rsf_database_up
        values: 1x20 0x19
      - series: rsf_jobs{status="queued"}
        values: 3x40
      - series: rsf_jobs{status="running"}
        values: 1x20 0x19
    alert_rule_test:
      - {eval_time: 19m, alertname: RsfServerErrors}
      - {eval_time: 19m, alertname: RsfDatabaseDown}
      - {eval_time: 19m, alertname: RsfQueueStuck}
      - eval_time: 35m
        alertname: RsfServerErrors
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: More than 1% of requests get a 5xx.}
      - eval_time: 35m
        alertname: RsfDatabaseDown
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: The database does not answer.}
      - eval_time: 35m
        alertname: RsfQueueStuck
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "Jobs are waiting, and no worker runs any."}
