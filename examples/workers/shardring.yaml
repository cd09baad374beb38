apiVersion: ringoperator.dev/v1alpha1
kind: ShardRing
metadata:
  name: workers
spec:
  workloadRef:
    kind: StatefulSet
    name: workers
  # Scale the ring, never the StatefulSet: kubectl scale shardring workers --replicas 6
  replicas: 3
  # The table jobs hashes its keys to as many.
  slots: 1024
  placement:
    # A worker polls once for each of its ranges, so it should have few.
    vnodesPerMember: 16
  handoff:
    driver: External
    # Longer than the longest job.
    maxWait: 1m
  # A dead node's jobs are taken over without a person's word that it has stopped.
  failover:
    policy: Lease
