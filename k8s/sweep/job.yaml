# Makes a Job for each run of sweep.toml, waits, and writes /data/sweep/results.csv.
apiVersion: batch/v1
kind: Job
metadata:
  name: sweep
spec:
  backoffLimit: 6
  podFailurePolicy:
    rules:
      - {action: Ignore, onPodConditions: [{type: DisruptionTarget, status: "True"}]}
      - {action: FailJob, onExitCodes: {operator: In, values: [2]}}
  template:
    metadata:
      labels: {app.kubernetes.io/name: gridarena, app.kubernetes.io/component: sweep}
    spec:
      restartPolicy: Never
      serviceAccountName: gridarena-dispatcher
      priorityClassName: gridarena-service
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 65532
        runAsGroup: 65532
        seccompProfile: {type: RuntimeDefault}
        fsGroup: 65532
        fsGroupChangePolicy: OnRootMismatch
      containers:
        - name: sweep
          image: gridarena-orchestrator:local
          imagePullPolicy: IfNotPresent
          command: [gridarena, sweep, /sweep/sweep.toml, --engine=kubernetes, --out=/data/sweep]
          envFrom:
            - configMapRef: {name: gridarena}
          resources:
            requests: {cpu: 500m, memory: 1024Mi, ephemeral-storage: 1Gi}
            limits: {cpu: 500m, memory: 1024Mi, ephemeral-storage: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: data, mountPath: /data}
            - {name: tmp, mountPath: /tmp}
            - {name: sweep, mountPath: /sweep, readOnly: true}
      volumes:
        - {name: data, persistentVolumeClaim: {claimName: gridarena-data}}
        - {name: tmp, emptyDir: {}}
        - {name: sweep, configMap: {name: sweep}}
