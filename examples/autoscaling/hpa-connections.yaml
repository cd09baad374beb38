# Scales a ring by the WebSockets and other requests that are open. It needs a custom metrics API: see docs/autoscaling.md.
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: rooms
spec:
  scaleTargetRef:
    apiVersion: ringoperator.dev/v1alpha1
    kind: ShardRing
    name: rooms
  minReplicas: 3
  maxReplicas: 12
  metrics:
    - type: Pods
      pods:
        metric:
          name: ring_open_connections
        target:
          type: AverageValue
          averageValue: "1000"
  behavior:
    scaleDown:
      # Each change of size makes clients connect again, so a short lull is not worth one.
      stabilizationWindowSeconds: 600
