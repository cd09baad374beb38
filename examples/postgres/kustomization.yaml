# One PostgreSQL server, on which the examples of the driver External keep their state. Each adds its own name and tables.
# Put your own password in the Secret. For production, use a database that is replicated and backed up.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [server.yaml]
configMapGenerator:
  - name: postgres
    files: [1-fences.sql]
secretGenerator:
  - name: postgres
    literals: [PGUSER=postgres, PGPASSWORD=change-me]
generatorOptions: {disableNameSuffixHash: true}
