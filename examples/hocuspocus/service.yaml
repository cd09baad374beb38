# Any pod takes any client: its sidecar passes it on to the document's holder.
apiVersion: v1
kind: Service
metadata:
  name: docs
spec:
  selector:
    app.kubernetes.io/name: docs
  ports:
    - name: http
      port: 80
      targetPort: ring-proxy
      # Kubernetes 1.20 has no default for it in a server-side apply.
      protocol: TCP
