# Collaborative documents: Hocuspocus on PostgreSQL, with each document loaded by one pod at a time. A client is the stock one:
#   new HocuspocusProvider({ url: "ws://docs/documents/NAME", name: "NAME" })
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - database
  - networkpolicy.yaml
  - rbac.yaml
  - service.yaml
  - deployment.yaml
  - shardring.yaml
# Set newName and newTag to what `hack/images push` made.
images:
  - name: localhost/ring-hocuspocus
    newName: localhost/ring-hocuspocus
    newTag: "0.1.0"
  - name: localhost/ring-postgres
    newName: localhost/ring-postgres
    newTag: "0.1.0"
  - name: localhost/ring-sidecar
    newName: localhost/ring-sidecar
    newTag: "0.1.0"
