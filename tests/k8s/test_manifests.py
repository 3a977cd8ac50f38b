"""k8s/, as kustomize renders it."""

import functools
import json
import subprocess
import sys
from pathlib import Path

import kubernetes_validate
import pytest
import yaml

from orchestrator.sweep.grid import load_sweep
from participant_sandbox.launchers.kubernetes.jobs import JobOptions, job
from tests.k8s.checks import validate
from tests.needs import ROOT

OVERLAYS = sorted(path.parent.name for path in ROOT.glob("k8s/*/kustomization.yaml"))


@functools.cache
def rendered(name):
    text = subprocess.check_output([Path(sys.executable).with_name("kubectl"), "kustomize", ROOT / "k8s" / name])
    return {(item["kind"], item["metadata"]["name"]): item for item in yaml.safe_load_all(text)}


def test_every_manifest_is_strictly_valid():
    assert len(OVERLAYS) == 5
    for text in {json.dumps(item) for name in OVERLAYS for item in rendered(name).values()}:
        validate(json.loads(text))


def test_the_validator_refuses_an_unknown_field():
    with pytest.raises(kubernetes_validate.ValidationError):
        validate(rendered("base")["Service", "clearing"] | {"spec": {"portz": []}})


def test_the_job_for_starting_by_hand_is_the_job_that_sweeps_make():
    by_hand = rendered("base")["Job", "simulation"]["spec"]
    made = job("simulation", by_hand["template"]["spec"]["containers"][0]["command"], JobOptions())["spec"]
    assert made["template"]["spec"].pop("nodeSelector") == {}
    assert made == by_hand


def allowed(source, target, port):
    """Whether the policies let one component call another. None is any address outside."""
    policies = [item["spec"] for (kind, _), item in rendered("portal").items() if kind == "NetworkPolicy"]

    def selects(selector, component):
        choices = [expression["values"] for expression in selector.get("matchExpressions", [])]
        choices += [[value] for value in selector.get("matchLabels", {}).values()]
        return component is not None and all(component in choice for choice in choices)

    def lets(own, direction, key, other):
        ruling = [p for p in policies if selects(p["podSelector"], own) and direction.title() in p["policyTypes"]]
        return not ruling or any(
            port in [entry["port"] for entry in rule["ports"]]
            and (key not in rule or any(selects(peer["podSelector"], other) for peer in rule[key]))
            for policy in ruling
            for rule in policy.get(direction, [])
        )

    return lets(source, "egress", "to", target) and lets(target, "ingress", "from", source)


def test_the_network_policies_isolate_participants():
    everyone = ("participant", "run", "sweep", "portal", "clearing", "battery", None)
    ports = (22, 53, 443, 6443, 8000, 50051, 50052, 50053)
    assert not [(target, port) for target in everyone for port in ports if allowed("participant", target, port)]
    assert [(who, port) for who in everyone for port in ports if allowed(who, "participant", port)] == [("run", 50053)]
    assert all(allowed("run", *target) for target in (("clearing", 50051), ("battery", 50052), (None, 443), (None, 53)))
    assert not allowed(None, "clearing", 50051)


def test_services_select_their_deployments_and_accounts_exist():
    items = rendered("portal") | rendered("sweep")
    for (kind, name), item in items.items():
        if kind == "Service":
            assert item["spec"]["selector"] == items["Deployment", name]["spec"]["template"]["metadata"]["labels"]
        if kind in ("Job", "Deployment"):
            pod = item["spec"]["template"]["spec"]
            assert (
                pod.get("automountServiceAccountToken") is False
                or ("ServiceAccount", pod["serviceAccountName"]) in items
            )
        if kind == "RoleBinding":
            assert item["subjects"][0]["namespace"] == "gridarena"


def test_the_tls_overlay_reaches_both_ends():
    items = rendered("tls")
    assert items["ConfigMap", "gridarena"]["data"]["GRIDARENA_TLS_CA"] == "/authority/ca.crt"
    for name in ("clearing", "battery"):
        (container,) = items["Deployment", name]["spec"]["template"]["spec"]["containers"]
        assert [entry["name"] for entry in container["env"]] == ["GRIDARENA_TLS_CERT", "GRIDARENA_TLS_KEY"]


def test_the_example_sweeps_load():
    assert [len(load_sweep(ROOT / path).runs) for path in ("k8s/sweep/sweep.toml", "examples/sweep.toml")] == [4, 8]
