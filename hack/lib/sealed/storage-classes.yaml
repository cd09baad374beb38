# Like a cloud's disk: it follows its pod to any node.
apiVersion: storage.k8s.io/v1
kind: StorageClass
metadata:
  name: network
  annotations: {storageclass.kubernetes.io/is-default-class: "true"}
provisioner: ringoperator.dev/sealed
volumeBindingMode: Immediate
---
# Like a node's own disk: it is made where its first pod is scheduled, and holds later pods to that node.
apiVersion: storage.k8s.io/v1
kind: StorageClass
metadata:
  name: local
provisioner: ringoperator.dev/sealed
volumeBindingMode: WaitForFirstConsumer
