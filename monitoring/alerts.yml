# Alert rules for Prometheus. Scrape each server's /metrics, and each consumer's --metrics-port.
groups:
  - name: eigenstream
    rules:
      - alert: EigenstreamConsumerStalled
        expr: eigenstream_consumer_lag > 0 and rate(eigenstream_consumer_messages_total[5m]) == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Messages wait for {{ $labels.graph }}, and its consumer takes none."

      # A dead consumer reports nothing, so this looks for a graph that had one in the last day.
      - alert: EigenstreamConsumerGone
        expr: >
          group by (graph) (last_over_time(eigenstream_consumer_messages_total[1d]))
          unless on (graph) eigenstream_consumer_messages_total
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "No consumer feeds {{ $labels.graph }} any longer."

      # Set the hour to the longest pause that your streams have.
      - alert: EigenstreamStreamQuiet
        expr: >
          time() - max by (graph) (eigenstream_graph_last_write_timestamp_seconds) > 3600
          and on (graph) eigenstream_consumer_messages_total
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.graph }} has a consumer, but has had no write for an hour."

      - alert: EigenstreamDeadLetters
        expr: increase(eigenstream_consumer_dead_letters_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "Messages for {{ $labels.graph }} are being set aside."

      - alert: EigenstreamNotConverging
        expr: max by (graph) (eigenstream_graph_converged) == 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "The residual of {{ $labels.graph }} stays above its tolerance."

      - alert: EigenstreamStoreFull
        expr: eigenstream_store_full == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "Redis or its disk is full, and writes are refused."

      - alert: EigenstreamStoreUnavailable
        expr: eigenstream_store_writable == 0 unless eigenstream_store_full == 1
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "Redis takes no writes. /readyz names the cause."
