# For `promtool test rules`. Each check lists every firing alert, so a false alarm fails too.
rule_files: [../../deploy/alerts.yml]
evaluation_interval: 1m
tests:
  - name: a healthy leader and its standby, with one failure and a steady number of skipped entries
    interval: 1m
    input_series:
      - {series: 'up{job="syncd",instance="a"}', values: 1x90}
      - {series: 'syncd_store_up{job="syncd",instance="a"}', values: 1x90}
      - {series: 'syncd_reload_failed{job="syncd",instance="a"}', values: 0x90}
      - {series: 'syncd_leader{job="syncd",instance="a",source="corp"}', values: 1x90}
      - {series: 'syncd_leader{job="syncd",instance="b",source="corp"}', values: 0x90}
      - {series: 'syncd_stale{job="syncd",instance="a",source="corp"}', values: 0x90}
      - {series: 'syncd_held{job="syncd",instance="a",source="corp"}', values: 0x90}
      - {series: 'syncd_paused{job="syncd",instance="a",source="corp"}', values: 0x90}
      - {series: 'syncd_skipped_entries{job="syncd",instance="a",source="corp"}', values: 3x90}
      - {series: 'syncd_sync_failures_total{job="syncd",instance="a",source="corp"}', values: 0x10 1x79}
      - {series: 'syncd_target_leader{job="syncd",instance="a",target="wiki"}', values: 1x90}
      - {series: 'syncd_target_leader{job="syncd",instance="b",target="wiki"}', values: 0x90}
      - {series: 'syncd_target_failing{job="syncd",instance="a",target="wiki"}', values: 0x10 1x2 0x77}
      - {series: 'syncd_target_refused_users{job="syncd",instance="a",target="wiki"}', values: 2x90}
    promql_expr_test:
      - {expr: 'count_over_time(ALERTS{alertstate="firing"}[90m])', eval_time: 90m, exp_samples: []}

  - name: everything goes wrong after an hour, and both daemons report the hold
    interval: 1m
    input_series:
      - {series: 'up{job="syncd",instance="a"}', values: 1x59 0x40}
      - {series: 'syncd_store_up{job="syncd",instance="b"}', values: 1x59 0x40}
      - {series: 'syncd_reload_failed{job="syncd",instance="b"}', values: 0x59 1x40}
      - {series: 'syncd_leader{job="syncd",instance="b",source="corp"}', values: 1x59 0x40}
      - {series: 'syncd_stale{job="syncd",instance="b",source="corp"}', values: 0x59 1x40}
      - {series: 'syncd_held{job="syncd",instance="b",source="corp"}', values: 0x59 1x40}
      - {series: 'syncd_held{job="syncd",instance="c",source="corp"}', values: 0x59 1x40}
      - {series: 'syncd_paused{job="syncd",instance="b",source="corp"}', values: 0x59 1x40}
      - {series: 'syncd_skipped_entries{job="syncd",instance="b",source="corp"}', values: 3x59 9x40}
      - {series: 'syncd_sync_failures_total{job="syncd",instance="b",source="corp"}', values: 0x59 1+1x40}
      - {series: 'syncd_target_held{job="syncd",instance="b",target="wiki"}', values: 0x69 1x30}
      - {series: 'syncd_target_failing{job="syncd",instance="b",target="wiki"}', values: 0x69 1x30}
      - {series: 'syncd_target_stale{job="syncd",instance="b",target="wiki"}', values: 0x69 1x30}
      - {series: 'syncd_target_refused_removals{job="syncd",instance="b",target="wiki"}', values: 0x69 1x30}
      - {series: 'syncd_target_leader{job="syncd",instance="b",target="wiki"}', values: 1x69 0x30}
      - {series: 'syncd_target_refused_users{job="syncd",instance="b",target="wiki"}', values: 2x69 5x30}
    alert_rule_test:
      - alertname: SyncdHeld
        eval_time: 60m
        exp_alerts:
          - exp_labels: {job: syncd, source: corp, severity: critical}
            exp_annotations:
              summary: "The guard holds changes from corp. Review them with `syncd approve`."
    promql_expr_test:
      - expr: &firing count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 61m
        exp_samples:
          - {labels: '{alertname="SyncdHeld"}', value: 1}
      - expr: *firing
        eval_time: 95m
        exp_samples:
          - {labels: '{alertname="SyncdDown"}', value: 1}
          - {labels: '{alertname="SyncdStoreDown"}', value: 1}
          - {labels: '{alertname="SyncdStale"}', value: 1}
          - {labels: '{alertname="SyncdHeld"}', value: 1}
          - {labels: '{alertname="SyncdPaused"}', value: 1}
          - {labels: '{alertname="SyncdNoLeader"}', value: 1}
          - {labels: '{alertname="SyncdFailing"}', value: 1}
          - {labels: '{alertname="SyncdReloadFailed"}', value: 1}
          - {labels: '{alertname="SyncdSkippingMore"}', value: 1}
          - {labels: '{alertname="SyncdTargetHeld"}', value: 1}
          - {labels: '{alertname="SyncdTargetFailing"}', value: 1}
          - {labels: '{alertname="SyncdTargetStale"}', value: 1}
          - {labels: '{alertname="SyncdTargetRemovalRefused"}', value: 1}
          - {labels: '{alertname="SyncdTargetNoLeader"}', value: 1}
          - {labels: '{alertname="SyncdTargetRefusingMore"}', value: 1}

  - name: nothing scrapes syncd at all
    interval: 1m
    input_series:
      - {series: 'up{job="other",instance="a"}', values: 1x10}
    promql_expr_test:
      - expr: *firing
        eval_time: 10m
        exp_samples:
          - {labels: '{alertname="SyncdDown"}', value: 1}
