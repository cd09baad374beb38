# Workers that share jobs out by key and take no requests. To give them a job, and to see who ran it:
#   kubectl exec workers-postgres-0 -- psql -c "INSERT INTO jobs (key, length) VALUES ('alice', '5s')"
#   kubectl exec workers-postgres-0 -- psql -c "TABLE runs"
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - database
  - networkpolicy.yaml
  - rbac.yaml
  - statefulset.yaml
  - shardring.yaml
# Set newName and newTag to what `hack/images push` made.
images:
  - name: localhost/ring-workers
    newName: localhost/ring-workers
    newTag: "0.1.0"
  - name: localhost/ring-postgres
    newName: localhost/ring-postgres
    newTag: "0.1.0"
  - name: localhost/ring-sidecar
    newName: localhost/ring-sidecar
    newTag: "0.1.0"
