apiVersion: v1
kind: Namespace
metadata:
  name: gridarena
  labels:
    pod-security.kubernetes.io/enforce: restricted
---
# Only participants' pods have a deadline, which is what "Terminating" selects. With a quota of their
# own, waiting Jobs cannot take their room. Keep it large enough for the participants of every run
# that the other quota admits, or runs may each hold some pods and wait for the rest.
apiVersion: v1
kind: ResourceQuota
metadata:
  name: participants
spec:
  scopes: [Terminating]
  hard: {pods: "400", limits.cpu: "400", limits.memory: 1300Gi}
---
# How many runs go at once. The services stand outside it, so a waiting Job never takes their place.
apiVersion: v1
kind: ResourceQuota
metadata:
  name: runs
spec:
  scopeSelector:
    matchExpressions:
      - {scopeName: NotTerminating, operator: Exists}
      - {scopeName: PriorityClass, operator: NotIn, values: [gridarena-service]}
  hard: {pods: "32", limits.cpu: "64", limits.memory: 192Gi}
---
apiVersion: scheduling.k8s.io/v1
kind: PriorityClass
metadata:
  name: gridarena-service
value: 1000
preemptionPolicy: Never
description: What gridarena's runs depend on.
---
# Run folders and programs, shared by every Job. Its file system must support locks.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: gridarena-data
spec:
  accessModes: [ReadWriteMany]
  resources:
    requests: {storage: 20Gi}
