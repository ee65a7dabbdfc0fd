# Two instances on an existing NATS cluster. They keep nothing, so they need no volume.
# It expects the image built from deploy/Dockerfile, and a secret maximin-nats with the key password.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: maximin
spec:
  replicas: 2
  selector:
    matchLabels: {app: maximin}
  template:
    metadata:
      labels: {app: maximin}
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "9464"
    spec:
      automountServiceAccountToken: false
      # Otherwise the service below would put variables named MAXIMIN_... into the container.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: maximin
          image: maximin:0.1.0
          env:
            - {name: NATS_URL, value: "nats://nats:4222"}
            - {name: NATS_USER, value: service}
            - {name: NATS_INBOX_PREFIX, value: _SERVICE}
            - {name: MAXIMIN_REPLICAS, value: "3"}
            - name: NATS_PASSWORD
              valueFrom:
                secretKeyRef: {name: maximin-nats, key: password}
          ports:
            - {name: http, containerPort: 9464}
          livenessProbe:
            httpGet: {path: /healthz, port: http}
            timeoutSeconds: 5
          # Add models with `maximin model add`. One that is given to `serve` holds up a rollout while it is halted.
          readinessProbe:
            httpGet: {path: /readyz, port: http}
            periodSeconds: 5
          resources:
            requests: {cpu: 500m, memory: 512Mi}
            limits: {cpu: "2", memory: 2Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
---
apiVersion: v1
kind: Service
metadata:
  name: maximin
spec:
  selector: {app: maximin}
  # The page and the metrics are needed most when a model is not ready.
  publishNotReadyAddresses: true
  ports:
    - {name: http, port: 9464, targetPort: http}
