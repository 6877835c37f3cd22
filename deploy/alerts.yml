# Prometheus alert rules. They expect a scrape job named syncd, and one store for each job.
# Daemons that share a store report the same sources, so each source's alerts are merged.
groups:
  - name: syncd
    rules:
      - alert: SyncdDown
        expr: up{job="syncd"} == 0 or absent(up{job="syncd"})
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "syncd does not answer. See `systemctl status syncd`."

      - alert: SyncdStoreDown
        expr: syncd_store_up == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "syncd on {{ $labels.instance }} cannot use its store. See `journalctl -u syncd`."

      - alert: SyncdStale
        expr: max by (job, source) (syncd_stale) == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.source }} has no recent sync, so leavers keep their access. See `syncd status`."

      - alert: SyncdHeld
        expr: max by (job, source) (syncd_held) == 1
        labels: {severity: critical}
        annotations:
          summary: "The guard holds changes from {{ $labels.source }}. Review them with `syncd approve`."

      - alert: SyncdPaused
        expr: max by (job, source) (syncd_paused) == 1
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.source }} is paused, so leavers keep their access. End that with `syncd resume`."

      - alert: SyncdNoLeader
        expr: max by (job, source) (syncd_leader) == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "No daemon follows {{ $labels.source }}. See `journalctl -u syncd`."

      # The window is shorter than `for`, so that one failure alone never fires.
      # A refused password is retried too seldom for this rule: SyncdStale covers it.
      - alert: SyncdFailing
        expr: sum by (job, source) (increase(syncd_sync_failures_total[10m])) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Syncs of {{ $labels.source }} keep failing. See `syncd status`."

      - alert: SyncdReloadFailed
        expr: syncd_reload_failed == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "syncd on {{ $labels.instance }} refused an edit, and runs without it. See `syncd check`."

      - alert: SyncdSkippingMore
        expr: max by (job, source) (syncd_skipped_entries) > max by (job, source) (syncd_skipped_entries offset 1h)
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "More entries of {{ $labels.source }} are skipped than an hour ago. See `syncd problems`."

      - alert: SyncdTargetHeld
        expr: max by (job, target) (syncd_target_held) == 1
        labels: {severity: critical}
        annotations:
          summary: "The guard holds removals at {{ $labels.target }}. Review them with `syncd approve --target`."

      - alert: SyncdTargetFailing
        expr: max by (job, target) (syncd_target_failing) == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "Pushes to {{ $labels.target }} keep failing. See `syncd status`."

      - alert: SyncdTargetStale
        expr: max by (job, target) (syncd_target_stale) == 1
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.target }} is behind the store, so leavers may keep their access there. See `syncd status`."

      - alert: SyncdTargetRemovalRefused
        expr: max by (job, target) (syncd_target_refused_removals) > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.target }} refuses to take someone's access away. See `syncd status`."

      - alert: SyncdTargetNoLeader
        expr: max by (job, target) (syncd_target_leader) == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "No daemon pushes to {{ $labels.target }}. See `journalctl -u syncd`."

      - alert: SyncdTargetRefusingMore
        expr: max by (job, target) (syncd_target_refused_users) > max by (job, target) (syncd_target_refused_users offset 1h)
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "More users cannot be delivered to {{ $labels.target }} than an hour ago. See `syncd status`."
