# Prometheus alert rules. docs/monitoring.md says what each means and what to do about it.
# Ring series are aggregated over the operator's pods, so that a change of leader does not restart an alert's clock.
groups:
  - name: ring-operator
    rules:
      # One move that does not end, or moves that are given up as fast as they are published.
      - alert: RingHandoffStuck
        expr: |
          max by (namespace, ring) (ringoperator_ring_oldest_move_age_seconds) > 600
          or (
            max by (namespace, ring) (ringoperator_ring_vnodes_to_move) > 0
            and max by (namespace, ring) (changes(ringoperator_ring_vnodes_to_move[10m])) == 0
            and max by (namespace, ring) (ringoperator_ring_condition{type="Reconciling"}) == 1
          )
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: A ring's handoff makes no progress.
          description: >-
            Vnodes of {{ $labels.namespace }}/{{ $labels.ring }} are not reaching their new owners.
            See why with: ringctl status {{ $labels.ring }} -n {{ $labels.namespace }}

      - alert: RingMissingCopies
        expr: max by (namespace, ring) (ringoperator_ring_missing_copies) > 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: A ring has fewer copies than its replication factor.
          description: >-
            {{ $labels.namespace }}/{{ $labels.ring }} is {{ $value }} copies short, so another failure may lose data.
            See why with: ringctl status {{ $labels.ring }} -n {{ $labels.namespace }}

      # The offset allows for scrapes at different times, and for routers whose mounted table lags by a minute.
      - alert: RingSidecarStale
        expr: |
          max by (namespace, ring, pod) (ringoperator_sidecar_table_age_seconds) > 120
          or (
            max by (namespace, ring, pod) (ringoperator_sidecar_table_generation)
            < on (namespace, ring) group_left ()
            max by (namespace, ring) (ringoperator_ring_table_generation offset 2m)
          )
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: A sidecar does not hear of new routing tables.
          description: >-
            The sidecar of {{ $labels.namespace }}/{{ $labels.pod }} cannot follow the table of {{ $labels.ring }}.
            Its log and its /readyz say why.

      # A ring that is still moving vnodes is on its way to balance, and RingHandoffStuck watches that.
      - alert: RingImbalanced
        expr: |
          max by (namespace, ring) (ringoperator_ring_fullest_member_ratio) > 1.3
          unless max by (namespace, ring) (ringoperator_ring_moves_in_flight) > 0
        for: 30m
        labels:
          severity: warning
        annotations:
          summary: A member of a ring holds far more than its share.
          description: >-
            A member of {{ $labels.namespace }}/{{ $labels.ring }} holds {{ $value | humanizePercentage }} of its share.
            See which with: ringctl status {{ $labels.ring }} -n {{ $labels.namespace }}

      # The time is kept in the ring's status. The counter of lost slots starts over with each leader, and could miss a loss.
      - alert: RingDataLost
        expr: time() - max by (namespace, ring) (ringoperator_ring_last_loss_timestamp_seconds > 0) < 3600
        labels:
          severity: critical
        annotations:
          summary: Slots of a ring have lost their last copy.
          description: >-
            {{ $labels.namespace }}/{{ $labels.ring }} lost data within the last hour. Its status.lastLoss names the slots.

      - alert: RingStalled
        expr: max by (namespace, ring) (ringoperator_ring_condition{type="Stalled"}) == 1
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: A ring cannot go on until someone acts.
          description: >-
            {{ $labels.namespace }}/{{ $labels.ring }} is stalled.
            See what to do with: ringctl status {{ $labels.ring }} -n {{ $labels.namespace }}

      - alert: RingRemovalHeld
        expr: max by (namespace, ring) (ringoperator_ring_oldest_hold_age_seconds) > 1500
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: A node drain or a rollout has waited long for a ring.
          description: >-
            {{ $labels.namespace }}/{{ $labels.ring }} has been unable to spare a pod for half an hour.
            See why with: ringctl status {{ $labels.ring }} -n {{ $labels.namespace }}

      - alert: RingOperatorNoLeader
        expr: max by (namespace, job) (ringoperator_leader) == 0 or absent(ringoperator_leader)
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: No Ring Operator is leading.
          description: >-
            Rings keep serving, but none scales, fails over or drains a deleted pod. Check the operator's pods and their logs.
