# Add this file under `rule_files`, and scrape slotwatch as the job "slotwatch". See docs/monitoring.md.
groups:
  - name: slotwatch-index
    rules:
      - alert: SlotwatchDown
        expr: up{job="slotwatch"} == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: slotwatch or its database at {{ $labels.instance }} does not answer, so it raises no alerts
      - alert: SlotwatchBehind
        expr: slotwatch_head_lag_slots > 25
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: The index is {{ $value }} slots behind the clock
      - alert: SlotwatchNotice
        expr: slotwatch_notice > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: slotwatch has a notice about {{ $labels.topic }}; /api/status gives the cause
      - alert: SlotwatchJobsFailing
        expr: slotwatch_failing_jobs > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: Index jobs keep failing; `slotwatch retry` says why
      - alert: SlotwatchLedgerUnexplained
        expr: slotwatch_unexplained_entries > 0
        labels: { severity: warning }
        annotations:
          summary: The ledger cannot explain {{ $value }} balance changes
      - alert: SlotwatchAlertsNotDelivered
        expr: min_over_time(slotwatch_alert_deliveries{state="pending"}[15m]) > 0 or delta(slotwatch_alert_deliveries{state="failed"}[1h]) > 0
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: A target does not take slotwatch's alerts; /alerts says why
      - alert: ChainNotFinalizing
        expr: changes(slotwatch_finalized_epoch[20m]) == 0 and slotwatch_finalized_epoch offset 20m and slotwatch_head_lag_slots <= 25
        labels: { severity: critical }
        annotations:
          summary: No epoch has been finalized for 20 minutes

  - name: slotwatch-validators
    rules:
      - alert: ValidatorSlashed
        expr: delta(slotwatch_monitor_slashed[1h]) > 0
        labels: { severity: critical }
        annotations:
          summary: A validator of {{ $labels.group }} was slashed
      - alert: ValidatorsOffline
        expr: slotwatch_monitor_offline > 0
        labels: { severity: critical }
        annotations:
          summary: "{{ $value }} validators of {{ $labels.group }} are offline"
      - alert: ProposalMissed
        expr: delta(slotwatch_monitor_proposals{outcome="missed"}[15m]) > 0
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: A validator of {{ $labels.group }} missed a proposal
      - alert: EfficiencyLow
        expr: delta(slotwatch_monitor_income_gwei[6h]) / (delta(slotwatch_monitor_ideal_income_gwei[6h]) > 0) < 0.9
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.group }} earned {{ $value | humanizePercentage }} of its ideal over six hours"
