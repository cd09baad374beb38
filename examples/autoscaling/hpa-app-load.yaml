# Scales a ring by what its app answers at /_ring/load, such as the jobs that wait. The ShardRing needs
# spec.placement.loadAware.signal: App, and the cluster a custom metrics API: see docs/autoscaling.md.
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: workers
spec:
  scaleTargetRef:
    apiVersion: ringoperator.dev/v1alpha1
    kind: ShardRing
    name: workers
  minReplicas: 3
  maxReplicas: 12
  metrics:
    - type: Pods
      pods:
        metric:
          name: ring_app_load
        target:
          type: AverageValue
          averageValue: "50"
  behavior:
    scaleDown:
      # Each change of size has pods save and load slots, so a short lull is not worth one.
      stabilizationWindowSeconds: 600
