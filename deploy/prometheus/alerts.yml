groups:
  - name: stream-uir
    rules:
      - alert: StreamUirDown
        expr: up{job="stream-uir"} == 0 or absent(up{job="stream-uir"})
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: stream-uir cannot be scraped.
          description: Read its log. A service with a token must be scraped with it.

      - alert: StreamUirNotReady
        expr: stream_uir_ready{job="stream-uir"} == 0 or stream_uir_healthy{job="stream-uir"} == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: stream-uir is not taking events.
          description: /-/ready and /-/healthy give the cause, such as a full disk or an absent broker.

      - alert: StreamUirFallingBehind
        expr: >-
          stream_uir_consumer_lag_records{job="stream-uir"} > 10000
          and deriv(stream_uir_consumer_lag_records{job="stream-uir"}[10m]) >= 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: stream-uir has a backlog that is not shrinking.
          description: Add workers, up to the number of partitions.

      # A loss is often found at the start, before the first scrape, where `increase` cannot see it.
      - alert: StreamUirLostRecords
        expr: >-
          increase(stream_uir_lost_records_total{job="stream-uir"}[1h]) > 0
          or (stream_uir_lost_records_total{job="stream-uir"} > 0
          and time() - process_start_time_seconds{job="stream-uir"} < 3600)
        labels: {severity: critical}
        annotations:
          summary: Kafka deleted records before stream-uir had read them.
          description: Its log names the topic and the offsets. Send them again, and lengthen the topic's retention.

      - alert: StreamUirNoEvents
        expr: sum by (job) (rate(stream_uir_events_total{job="stream-uir"}[30m])) == 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: stream-uir has had no event for 45 minutes.
          description: Check the sources. If they are often this quiet, lengthen the range in this rule.

      - alert: StreamUirDeadLetters
        expr: >-
          sum by (job) (rate(stream_uir_dead_letters_total{job="stream-uir"}[10m]))
          / sum by (job) (rate(stream_uir_records_total{job="stream-uir"}[10m])) > 0.01
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: stream-uir makes a dead letter for more than 1% of its records.
          description: The page shows the latest ones, with their reasons.

      - alert: StreamUirMiningIncomplete
        expr: increase(stream_uir_mining_incomplete_runs_total{job="stream-uir"}[3h]) > 1.5
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: stream-uir's mining runs keep stopping at a limit.
          description: Raise time_budget or min_utility, or shorten history.

      - alert: StreamUirPredictionsFailing
        expr: >-
          sum by (job) (increase(stream_uir_alerts_total{job="stream-uir",status="missed"}[6h])) > 20
          and sum by (job) (increase(stream_uir_alerts_total{job="stream-uir",status="missed"}[6h]))
          > sum by (job) (increase(stream_uir_alerts_total{job="stream-uir",status="confirmed"}[6h]))
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: Most of stream-uir's predictions are missed.
          description: A routine has changed, or a source has stopped sending one of its labels.

      - alert: StreamUirDeliveryFailing
        expr: >-
          sum by (job, instance, receiver) (rate(stream_uir_deliveries_total{job="stream-uir",outcome!="delivered"}[5m])) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: stream-uir cannot deliver its alerts.
          description: Its log says what the receiver answers.
