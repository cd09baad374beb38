# PostgreSQL as counter-postgres, with this example's tables.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [../../postgres]
namePrefix: counter-
labels:
  - pairs: {app.kubernetes.io/instance: counter-postgres}
    includeSelectors: true
configMapGenerator:
  - name: postgres
    behavior: merge
    files: [2-tables.sql]
generatorOptions: {disableNameSuffixHash: true}
