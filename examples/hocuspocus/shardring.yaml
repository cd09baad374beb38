apiVersion: ringoperator.dev/v1alpha1
kind: ShardRing
metadata:
  name: docs
spec:
  workloadRef:
    kind: Deployment
    name: docs
  # Scale the ring, never the Deployment: kubectl scale shardring docs --replicas 6
  replicas: 3
  handoff:
    driver: External
  # A dead node's documents are served again without a person's word that it has stopped.
  failover:
    policy: Lease
