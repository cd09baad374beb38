# Sticky sessions for an HTTP server that knows nothing of rings: Python's http.server, serving its pod's name at /pod.
# The sidecar gives each new client the cookie "ring-session", and routes its requests by that.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../python-store]
patches:
  - target: {kind: ShardRing}
    patch: |
      - {op: add, path: /spec/handoff, value: {driver: None}}
      - {op: add, path: /spec/failover, value: {policy: Timeout, after: 10s}}
  - patch: |
      apiVersion: apps/v1
      kind: StatefulSet
      metadata: {name: kv}
      spec:
        template:
          spec:
            containers:
              - name: store
                args: [-m, http.server, "8080", --bind, 127.0.0.1, --directory, /srv]
                volumeMounts: [{name: site, mountPath: /srv}]
              - name: ring
                args: [--ring=kv, "--app=http://127.0.0.1:8080", "--key=issued-cookie:ring-session"]
            volumes:
              - name: site
                downwardAPI:
                  items: [{path: pod, fieldRef: {fieldPath: metadata.name}}]
