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
  placement:
    vnodesPerMember: 16
  handoff:
    driver: External
    # Each move saves its documents and has their clients connect again, so a pod takes only a few at a time.
    maxMovesPerMember: 2
  # A dead node's documents are served again without a person's word that it has stopped.
  failover:
    policy: Lease
