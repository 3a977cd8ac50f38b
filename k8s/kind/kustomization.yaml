# The base, cut down to fit one small node.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: gridarena
resources:
  - ../base
patches:
  - target: {kind: PersistentVolumeClaim}
    patch: |
      - {op: replace, path: /spec/accessModes, value: [ReadWriteOnce]}
  - target: {kind: Deployment}
    patch: |
      - {op: replace, path: /spec/template/spec/containers/0/resources/requests, value: {cpu: 100m, memory: 256Mi}}
