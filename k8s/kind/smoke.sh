#!/bin/sh
# Runs one simulation in a new kind cluster, and deletes that cluster afterwards.
set -eu
cluster=gridarena-smoke-$$
KUBECONFIG=$(mktemp)
export KUBECONFIG
trap 'kind delete cluster --name "$cluster"; rm -f "$KUBECONFIG"' EXIT

kind create cluster --name "$cluster" --wait 5m
for image in services orchestrator participant runner; do
    kind load docker-image --name "$cluster" "gridarena-$image:local"
done
kubectl apply --kustomize "$(dirname "$0")"
status=0
kubectl --namespace gridarena wait --for condition=complete --timeout 10m job/simulation || status=$?
kubectl --namespace gridarena get pods
kubectl --namespace gridarena logs job/simulation | tee /dev/stderr | grep -Eq '\): [0-9]+ ok$'
exit "$status"
