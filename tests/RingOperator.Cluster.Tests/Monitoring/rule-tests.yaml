# For `promtool test rules`. Samples are a minute apart. Each alert is shown firing, and silent for what is routine.
rule_files: [../../../charts/ring-operator/files/rules.yaml]
tests:
  - name: one move that never ends, and not a slow one that does
    interval: 1m
    input_series:
      - series: ringoperator_ring_oldest_move_age_seconds{namespace="shop", ring="kv"}
        values: 0+60x30
      - series: ringoperator_ring_oldest_move_age_seconds{namespace="shop", ring="slow"}
        values: 0+60x12 0x17
    alert_rule_test:
      - {eval_time: 14m, alertname: RingHandoffStuck, exp_alerts: []}
      - eval_time: 17m
        alertname: RingHandoffStuck
        exp_alerts:
          - exp_labels: {severity: warning, namespace: shop, ring: kv}
            exp_annotations:
              summary: A ring's handoff makes no progress.
              description: >-
                Vnodes of shop/kv are not reaching their new owners. See why with: ringctl status kv -n shop

  - name: moves that get nowhere, and not a long handoff or a suspended one
    interval: 1m
    input_series:
      - series: ringoperator_ring_vnodes_to_move{namespace="shop", ring="kv"}
        values: 0 40x30
      - series: ringoperator_ring_condition{namespace="shop", ring="kv", type="Reconciling"}
        values: 0 1x30
      - series: ringoperator_ring_vnodes_to_move{namespace="shop", ring="long"}
        values: 400-10x30
      - series: ringoperator_ring_condition{namespace="shop", ring="long", type="Reconciling"}
        values: 1x30
      - series: ringoperator_ring_vnodes_to_move{namespace="shop", ring="suspended"}
        values: 40x30
      - series: ringoperator_ring_condition{namespace="shop", ring="suspended", type="Reconciling"}
        values: 0x30
      - series: ringoperator_ring_vnodes_to_move{namespace="shop", ring="rollout"}
        values: 0x30
      - series: ringoperator_ring_condition{namespace="shop", ring="rollout", type="Reconciling"}
        values: 1x30
    alert_rule_test:
      - {eval_time: 14m, alertname: RingHandoffStuck, exp_alerts: []}
      - eval_time: 17m
        alertname: RingHandoffStuck
        exp_alerts:
          - exp_labels: {severity: warning, namespace: shop, ring: kv}
            exp_annotations:
              summary: A ring's handoff makes no progress.
              description: >-
                Vnodes of shop/kv are not reaching their new owners. See why with: ringctl status kv -n shop

  - name: missing copies across a change of leader, and not a repair that ends
    interval: 1m
    input_series:
      - series: ringoperator_ring_missing_copies{namespace="shop", ring="kv", pod="a"}
        values: 12x5 stale
      - series: ringoperator_ring_missing_copies{namespace="shop", ring="kv", pod="b"}
        values: _x6 12x10
      - series: ringoperator_ring_missing_copies{namespace="shop", ring="repaired"}
        values: 90-10x9 0x5
    alert_rule_test:
      - {eval_time: 9m, alertname: RingMissingCopies, exp_alerts: []}
      - eval_time: 11m
        alertname: RingMissingCopies
        exp_alerts:
          - exp_labels: {severity: warning, namespace: shop, ring: kv}
            exp_annotations:
              summary: A ring has fewer copies than its replication factor.
              description: >-
                shop/kv is 12 copies short, so another failure may lose data. See why with: ringctl status kv -n shop

  - name: sidecars that are cut off or stay behind, and not one that follows a minute late
    interval: 1m
    input_series:
      - series: ringoperator_ring_table_generation{namespace="shop", ring="kv"}
        values: 100+50x20
      - series: ringoperator_sidecar_table_age_seconds{namespace="shop", ring="kv", pod="cut-off"}
        values: 0+60x20
      - series: ringoperator_sidecar_table_generation{namespace="shop", ring="kv", pod="behind"}
        values: 100x20
      - series: ringoperator_sidecar_table_age_seconds{namespace="shop", ring="kv", pod="router"}
        values: 30x20
      - series: ringoperator_sidecar_table_generation{namespace="shop", ring="kv", pod="router"}
        values: 50+50x20
    alert_rule_test:
      - {eval_time: 6m, alertname: RingSidecarStale, exp_alerts: []}
      - eval_time: 9m
        alertname: RingSidecarStale
        exp_alerts:
          - exp_labels: {severity: warning, namespace: shop, ring: kv, pod: behind}
            exp_annotations:
              summary: A sidecar does not hear of new routing tables.
              description: >-
                The sidecar of shop/behind cannot follow the table of kv. Its log and its /readyz say why.
          - exp_labels: {severity: warning, namespace: shop, ring: kv, pod: cut-off}
            exp_annotations:
              summary: A sidecar does not hear of new routing tables.
              description: >-
                The sidecar of shop/cut-off cannot follow the table of kv. Its log and its /readyz say why.

  - name: a lasting imbalance, and not a small one or one that is being worked off
    interval: 1m
    input_series:
      - series: ringoperator_ring_fullest_member_ratio{namespace="shop", ring="kv"}
        values: 1.5x40
      - series: ringoperator_ring_moves_in_flight{namespace="shop", ring="kv"}
        values: 0x40
      - series: ringoperator_ring_fullest_member_ratio{namespace="shop", ring="pinned"}
        values: 1.25x40
      - series: ringoperator_ring_fullest_member_ratio{namespace="shop", ring="growing"}
        values: 2x40
      - series: ringoperator_ring_moves_in_flight{namespace="shop", ring="growing"}
        values: 8x40
    alert_rule_test:
      - {eval_time: 29m, alertname: RingImbalanced, exp_alerts: []}
      - eval_time: 31m
        alertname: RingImbalanced
        exp_alerts:
          - exp_labels: {severity: warning, namespace: shop, ring: kv}
            exp_annotations:
              summary: A member of a ring holds far more than its share.
              description: >-
                A member of shop/kv holds 150% of its share. See which with: ringctl status kv -n shop

  - name: a loss, at once and for an hour
    interval: 1m
    input_series:
      - series: ringoperator_ring_last_loss_timestamp_seconds{namespace="shop", ring="kv"}
        values: 0x4 300x70
      - series: ringoperator_ring_last_loss_timestamp_seconds{namespace="shop", ring="whole"}
        values: 0x75
    alert_rule_test:
      - {eval_time: 4m, alertname: RingDataLost, exp_alerts: []}
      - eval_time: 5m
        alertname: RingDataLost
        exp_alerts:
          - exp_labels: {severity: critical, namespace: shop, ring: kv}
            exp_annotations:
              summary: Slots of a ring have lost their last copy.
              description: >-
                shop/kv lost data within the last hour. Its status.lastLoss names the slots.
      - {eval_time: 66m, alertname: RingDataLost, exp_alerts: []}

  - name: a stall that lasts, and not a brief one or another condition
    interval: 1m
    input_series:
      - series: ringoperator_ring_condition{namespace="shop", ring="kv", type="Stalled"}
        values: 1x10
      - series: ringoperator_ring_condition{namespace="shop", ring="brief", type="Stalled"}
        values: 1x3 0x6
      - series: ringoperator_ring_condition{namespace="shop", ring="brief", type="Ready"}
        values: 0x3 1x6
    alert_rule_test:
      - {eval_time: 4m, alertname: RingStalled, exp_alerts: []}
      - eval_time: 10m
        alertname: RingStalled
        exp_alerts:
          - exp_labels: {severity: warning, namespace: shop, ring: kv}
            exp_annotations:
              summary: A ring cannot go on until someone acts.
              description: >-
                shop/kv is stalled. See what to do with: ringctl status kv -n shop

  - name: only standbys, and not a change of leader
    interval: 1m
    input_series:
      - series: ringoperator_leader{namespace="ops", job="ring-operator", pod="a"}
        values: 1x2 0x20
      - series: ringoperator_leader{namespace="ops", job="ring-operator", pod="b"}
        values: 0x3 1x6 0x12
    alert_rule_test:
      - {eval_time: 10m, alertname: RingOperatorNoLeader, exp_alerts: []}
      - eval_time: 17m
        alertname: RingOperatorNoLeader
        exp_alerts:
          - exp_labels: {severity: critical, namespace: ops, job: ring-operator}
            exp_annotations:
              summary: No Ring Operator is leading.
              description: >-
                Rings keep serving, but none scales, fails over or drains a deleted pod. Check the operator's pods and their logs.

  - name: no operator at all
    interval: 1m
    input_series:
      - series: ringoperator_leader{namespace="ops", job="ring-operator", pod="a"}
        values: 1x2 stale
    alert_rule_test:
      - {eval_time: 6m, alertname: RingOperatorNoLeader, exp_alerts: []}
      - eval_time: 9m
        alertname: RingOperatorNoLeader
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations:
              summary: No Ring Operator is leading.
              description: >-
                Rings keep serving, but none scales, fails over or drains a deleted pod. Check the operator's pods and their logs.

  - name: a hold that lasts, and not a rollout that takes one pod after another
    interval: 1m
    input_series:
      - series: ringoperator_ring_oldest_hold_age_seconds{namespace="shop", ring="kv"}
        values: 0+60x40
      - series: ringoperator_ring_oldest_hold_age_seconds{namespace="shop", ring="rollout"}
        values: 0+60x19 0+60x20
    alert_rule_test:
      - {eval_time: 29m, alertname: RingRemovalHeld, exp_alerts: []}
      - eval_time: 32m
        alertname: RingRemovalHeld
        exp_alerts:
          - exp_labels: {severity: warning, namespace: shop, ring: kv}
            exp_annotations:
              summary: A node drain or a rollout has waited long for a ring.
              description: >-
                shop/kv has been unable to spare a pod for half an hour. See why with: ringctl status kv -n shop
