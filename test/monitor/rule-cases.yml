rule_files: [../../monitoring/prometheus-rules.yml]
tests:
  - interval: 1m
    input_series:
      - { series: 'slotwatch_monitor_slashed{group="a"}', values: 1x29 2x500 }
      - { series: 'slotwatch_monitor_proposals{group="a",outcome="missed"}', values: 3x29 4x500 }
      - { series: 'slotwatch_monitor_income_gwei{group="a"}', values: 0+80x500 }
      - { series: 'slotwatch_monitor_ideal_income_gwei{group="a"}', values: 0+100x500 }
      - { series: 'slotwatch_monitor_income_gwei{group="b"}', values: 0+99x500 }
      - { series: 'slotwatch_monitor_ideal_income_gwei{group="b"}', values: 0+100x500 }
      - { series: slotwatch_finalized_epoch, values: 0+1x40 40x500 }
      - { series: slotwatch_head_lag_slots, values: 0x540 }
    promql_expr_test:
      - { expr: 'count by (alertname) (ALERTS{alertstate="firing"})', eval_time: 25m, exp_samples: [] }
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 35m
        exp_samples:
          - { labels: '{alertname="ValidatorSlashed"}', value: 1 }
          - { labels: '{alertname="ProposalMissed"}', value: 1 }
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 2h
        exp_samples:
          - { labels: '{alertname="EfficiencyLow"}', value: 1 }
          - { labels: '{alertname="ChainNotFinalizing"}', value: 1 }
