# promtool test rules alerts_test.yml
# Each rule fires in its first case, and stays quiet in the near miss that follows.
rule_files: [alerts.yml]

tests:
  - interval: 1m
    input_series:
      - {series: 'up{job="stream-uir",instance="a"}', values: 0x60}
    alert_rule_test:
      - eval_time: 1h
        alertname: StreamUirDown
        exp_alerts:
          - exp_labels: {job: stream-uir, instance: a, severity: critical}
            exp_annotations:
              summary: stream-uir cannot be scraped.
              description: Read its log. A service with a token must be scraped with it.
  - interval: 1m
    input_series:
      - {series: 'up{job="stream-uir",instance="a"}', values: 1x60}
    alert_rule_test: [{eval_time: 1h, alertname: StreamUirDown, exp_alerts: []}]

  - interval: 1m
    input_series:
      - {series: 'stream_uir_ready{job="stream-uir",instance="a"}', values: 0x60}
      - {series: 'stream_uir_healthy{job="stream-uir",instance="a"}', values: 1x60}
    alert_rule_test:
      - eval_time: 1h
        alertname: StreamUirNotReady
        exp_alerts:
          - exp_labels: {job: stream-uir, instance: a, severity: critical}
            exp_annotations:
              summary: stream-uir is not taking events.
              description: /-/ready and /-/healthy give the cause, such as a full disk or an absent broker.
  - interval: 1m
    input_series:
      - {series: 'stream_uir_ready{job="stream-uir",instance="a"}', values: 1x57 0x2}
      - {series: 'stream_uir_healthy{job="stream-uir",instance="a"}', values: 1x60}
    alert_rule_test: [{eval_time: 1h, alertname: StreamUirNotReady, exp_alerts: []}]

  - interval: 1m
    input_series:
      - {series: 'stream_uir_consumer_lag_records{job="stream-uir",instance="a"}', values: 0+1000x60}
    alert_rule_test:
      - eval_time: 1h
        alertname: StreamUirFallingBehind
        exp_alerts:
          - exp_labels: {job: stream-uir, instance: a, severity: warning}
            exp_annotations:
              summary: stream-uir has a backlog that is not shrinking.
              description: Add workers, up to the number of partitions.
  - interval: 1m
    input_series:
      - {series: 'stream_uir_consumer_lag_records{job="stream-uir",instance="a"}', values: 900000-1000x60}
    alert_rule_test: [{eval_time: 1h, alertname: StreamUirFallingBehind, exp_alerts: []}]

  - interval: 1m
    input_series:
      - {series: 'stream_uir_events_total{job="stream-uir",instance="a",kind="state"}', values: 7x60}
    alert_rule_test:
      - eval_time: 1h
        alertname: StreamUirNoEvents
        exp_alerts:
          - exp_labels: {job: stream-uir, severity: warning}
            exp_annotations:
              summary: stream-uir has had no event for 45 minutes.
              description: Check the sources. If they are often this quiet, lengthen the range in this rule.
  - interval: 1m
    input_series:
      - {series: 'stream_uir_events_total{job="stream-uir",instance="a",kind="state"}', values: 7+1x60}
    alert_rule_test: [{eval_time: 1h, alertname: StreamUirNoEvents, exp_alerts: []}]

  - interval: 1m
    input_series:
      - {series: 'stream_uir_dead_letters_total{job="stream-uir",instance="a",reason="malformed"}', values: 0+5x60}
      - {series: 'stream_uir_records_total{job="stream-uir",instance="a"}', values: 0+100x60}
    alert_rule_test:
      - eval_time: 1h
        alertname: StreamUirDeadLetters
        exp_alerts:
          - exp_labels: {job: stream-uir, severity: warning}
            exp_annotations:
              summary: stream-uir makes a dead letter for more than 1% of its records.
              description: The page shows the latest ones, with their reasons.
  - interval: 1m
    input_series:
      - {series: 'stream_uir_dead_letters_total{job="stream-uir",instance="a",reason="malformed"}', values: 0+5x60}
      - {series: 'stream_uir_records_total{job="stream-uir",instance="a"}', values: 0+1000x60}
    alert_rule_test: [{eval_time: 1h, alertname: StreamUirDeadLetters, exp_alerts: []}]

  - interval: 1m
    input_series:
      - {series: 'stream_uir_mining_incomplete_runs_total{job="stream-uir",instance="a"}', values: 0x20 1x20 2x20}
    alert_rule_test:
      - eval_time: 1h
        alertname: StreamUirMiningIncomplete
        exp_alerts:
          - exp_labels: {job: stream-uir, instance: a, severity: warning}
            exp_annotations:
              summary: stream-uir's mining runs keep stopping at a limit.
              description: Raise time_budget or min_utility, or shorten history.
  - interval: 1m
    input_series:
      - {series: 'stream_uir_mining_incomplete_runs_total{job="stream-uir",instance="a"}', values: 0x30 1x30}
    alert_rule_test: [{eval_time: 1h, alertname: StreamUirMiningIncomplete, exp_alerts: []}]

  - interval: 1m
    input_series:
      - {series: 'stream_uir_alerts_total{job="stream-uir",instance="a",status="missed"}', values: 0+2x60}
      - {series: 'stream_uir_alerts_total{job="stream-uir",instance="a",status="confirmed"}', values: 0+1x60}
    alert_rule_test:
      - eval_time: 1h
        alertname: StreamUirPredictionsFailing
        exp_alerts:
          - exp_labels: {job: stream-uir, severity: warning}
            exp_annotations:
              summary: Most of stream-uir's predictions are missed.
              description: A routine has changed, or a source has stopped sending one of its labels.
  - interval: 1m
    input_series:
      - {series: 'stream_uir_alerts_total{job="stream-uir",instance="a",status="missed"}', values: 0+2x60}
      - {series: 'stream_uir_alerts_total{job="stream-uir",instance="a",status="confirmed"}', values: 0+9x60}
    alert_rule_test: [{eval_time: 1h, alertname: StreamUirPredictionsFailing, exp_alerts: []}]

  - interval: 1m
    input_series:
      - {series: 'stream_uir_deliveries_total{job="stream-uir",instance="a",receiver="webhook",outcome="retried"}', values: 0+2x60}
    alert_rule_test:
      - eval_time: 1h
        alertname: StreamUirDeliveryFailing
        exp_alerts:
          - exp_labels: {job: stream-uir, instance: a, receiver: webhook, severity: warning}
            exp_annotations:
              summary: stream-uir cannot deliver its alerts.
              description: Its log says what the receiver answers.
  - interval: 1m
    input_series:
      - {series: 'stream_uir_deliveries_total{job="stream-uir",instance="a",receiver="webhook",outcome="delivered"}', values: 0+2x60}
    alert_rule_test: [{eval_time: 1h, alertname: StreamUirDeliveryFailing, exp_alerts: []}]

  - interval: 1m
    input_series:
      - {series: 'stream_uir_lost_records_total{job="stream-uir",instance="a"}', values: 0x100 900x19}
      - {series: 'process_start_time_seconds{job="stream-uir",instance="a"}', values: 0x120}
    alert_rule_test:
      - eval_time: 2h
        alertname: StreamUirLostRecords
        exp_alerts:
          - exp_labels: {job: stream-uir, instance: a, severity: critical}
            exp_annotations:
              summary: Kafka deleted records before stream-uir had read them.
              description: Its log names the topic and the offsets. Send them again, and lengthen the topic's retention.
  - interval: 1m
    input_series:
      - {series: 'stream_uir_lost_records_total{job="stream-uir",instance="a"}', values: 900x120}
      - {series: 'process_start_time_seconds{job="stream-uir",instance="a"}', values: 0x120}
    alert_rule_test:
      - eval_time: 5m
        alertname: StreamUirLostRecords
        exp_alerts:
          - exp_labels: {job: stream-uir, instance: a, severity: critical}
            exp_annotations:
              summary: Kafka deleted records before stream-uir had read them.
              description: Its log names the topic and the offsets. Send them again, and lengthen the topic's retention.
  - interval: 1m
    input_series:
      - {series: 'stream_uir_lost_records_total{job="stream-uir",instance="a"}', values: 900x120}
      - {series: 'process_start_time_seconds{job="stream-uir",instance="a"}', values: 0x120}
    alert_rule_test: [{eval_time: 2h, alertname: StreamUirLostRecords, exp_alerts: []}]
  - interval: 1m
    input_series:
      - {series: 'stream_uir_lost_records_total{job="stream-uir",instance="a"}', values: 0x120}
      - {series: 'process_start_time_seconds{job="stream-uir",instance="a"}', values: 0x120}
    alert_rule_test: [{eval_time: 5m, alertname: StreamUirLostRecords, exp_alerts: []}]
