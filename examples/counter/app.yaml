# An app with the hooks of the driver External, before it goes on a ring. docs/getting-started.md takes it from here.
apiVersion: v1
kind: Service
metadata:
  name: counter
spec:
  selector:
    app: counter
  ports:
    - name: http
      port: 80
      targetPort: http
      protocol: TCP
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: counter
spec:
  replicas: 3
  selector:
    matchLabels:
      app: counter
  template:
    metadata:
      labels:
        app: counter
    spec:
      automountServiceAccountToken: false
      containers:
        - name: counter
          image: localhost/ring-counter:0.1.0
          env:
            - {name: PGHOST, value: counter-postgres}
          envFrom:
            - secretRef: {name: counter-postgres}
          ports:
            - name: http
              containerPort: 8080
