"""A Kubernetes API on loopback: enough of it for the real client. Its pods and Jobs are real processes.

It grants only what the roles in k8s/base grant, and can be told to misbehave as real ones do.
"""

import contextlib
import copy
import json
import os
import random
import subprocess
import sys
import threading
import uuid
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, urlsplit

import grpc
import yaml
from grpc_health.v1 import health_pb2, health_pb2_grpc

from protos.transport import connect_plainly
from tests.needs import ROOT

NAMESPACE = "arena"
ROLES = [item for item in yaml.safe_load_all((ROOT / "k8s/base/access.yaml").read_text()) if item["kind"] == "Role"]
GRANTED = {(verb, rule["resources"][0]) for role in ROLES for rule in role["rules"] for verb in rule["verbs"]}


def failure(code, reason, message=""):
    return {
        "kind": "Status",
        "apiVersion": "v1",
        "status": "Failure",
        "code": code,
        "reason": reason,
        "message": message,
    }


class ApiServer(ThreadingHTTPServer):
    def __init__(self, folder, job_environment=()):
        super().__init__(("127.0.0.1", 0), Handler)
        self.folder, self.job_environment = folder, dict(job_environment)
        self.objects, self.processes = {"pods": {}, "secrets": {}, "jobs": {}}, {}
        self.events, self.changed = [], threading.Condition()
        # What it was asked, and everything that it was sent.
        self.requests, self.received = [], []
        # By (verb, resource), failures to answer with first. A "Lost" one comes after the deed is done.
        self.refusals = {}
        # For each next pod, the statuses that it goes through. It starts only if the last is "start".
        self.fates = []
        self.kubeconfig = folder / "kubeconfig"
        settings = {
            "clusters": [{"name": "test", "cluster": {"server": f"http://127.0.0.1:{self.server_port}"}}],
            "contexts": [{"name": "test", "context": {"cluster": "test", "namespace": NAMESPACE}}],
            "current-context": "test",
        }
        self.kubeconfig.write_text(json.dumps(settings))
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    def close(self):
        self.shutdown()
        self.server_close()
        for process in list(self.processes.values()):
            process.terminate()
            process.wait()

    def names(self, resource):
        return sorted(self.objects[resource])

    def create(self, resource, item):
        self.received.append(copy.deepcopy(item))
        name = item["metadata"]["name"]
        if name in self.objects[resource]:
            return failure(409, "AlreadyExists")
        item["metadata"]["uid"] = str(uuid.uuid4())
        self.objects[resource][name] = item
        self.set_status(resource, name, {"phase": "Pending"} if resource == "pods" else {})
        if resource != "secrets":
            threading.Thread(target=self._run_pod if resource == "pods" else self._run_job, args=(item,)).start()
        return item

    def delete(self, resource, name):
        with self.changed:
            if not (item := self.objects[resource].pop(name, None)):
                return failure(404, "NotFound")
            self._announce("DELETED", item)
        if resource != "secrets" and name in self.processes:
            self.processes[name].terminate()
        return item

    def set_status(self, resource, name, status):
        with self.changed:
            if item := self.objects[resource].get(name):
                item["status"] = status
                self._announce("MODIFIED", item)

    def end_pod(self, name, status):
        self.processes[name].kill()
        self.processes[name].wait()
        self.set_status("pods", name, status)

    def _announce(self, change, item):
        item["metadata"]["resourceVersion"] = str(len(self.events) + 1)
        self.events.append({"type": change, "object": copy.deepcopy(item)})
        self.changed.notify_all()

    def _run_pod(self, pod):
        name, (container,) = pod["metadata"]["name"], pod["spec"]["containers"]
        for status in self.fates.pop(0) if self.fates else ["start"]:
            if callable(status):
                status()
            elif status != "start":
                self.set_status("pods", name, status)
        if status != "start":
            return
        environment = {"PATH": os.environ["PATH"]}
        for entry in container["env"]:
            source = entry.get("valueFrom", {}).get("secretKeyRef")
            secret = source and self.objects["secrets"][source["name"]]["stringData"][source["key"]]
            environment[entry["name"]] = secret or entry["value"]
        # Each pod has a loopback address and a folder of its own; the rest of its command is as given.
        ip = f"127.{random.randint(1, 250)}.{random.randint(1, 250)}.{random.randint(1, 250)}"
        words = [*container["command"][container["command"].index("-m") :], *container["args"]]
        words = [word.replace("[::]", ip).replace("/sandbox", str(self.folder / name)) for word in words]
        words = [word.replace("python3", sys.executable) for word in words]
        self.processes[name] = subprocess.Popen([sys.executable, *words], env=environment, stdout=subprocess.DEVNULL)
        probe = f"{ip}:{container['startupProbe']['grpc']['port']}"
        with connect_plainly(probe, {}) as channel, contextlib.suppress(grpc.RpcError):
            health_pb2_grpc.HealthStub(channel).Check(health_pb2.HealthCheckRequest(), timeout=120, wait_for_ready=True)
            ready = {"phase": "Running", "podIP": ip, "conditions": [{"type": "Ready", "status": "True"}]}
            self.set_status("pods", name, ready)

    def _run_job(self, job):
        name, (container,) = job["metadata"]["name"], job["spec"]["template"]["spec"]["containers"]
        environment = os.environ | self.job_environment | {"KUBECONFIG": str(self.kubeconfig)}
        environment |= {"GRIDARENA_POD_NAME": f"{name}-pod", "GRIDARENA_POD_UID": str(uuid.uuid4())}
        final = [code for rule in job["spec"]["podFailurePolicy"]["rules"] for code in _codes(rule)]
        for _ in range(job["spec"]["backoffLimit"] + 1):
            process = self.processes[name] = subprocess.Popen(
                [sys.executable, *container["command"][1:]], env=environment
            )
            code = process.wait()
            if self.objects["jobs"].get(name) is not job or self.socket.fileno() < 0:
                return
            if code in (0, *final):
                break
        self.set_status("jobs", name, {"conditions": [{"type": "Failed" if code else "Complete", "status": "True"}]})


def _codes(rule):
    return rule["onExitCodes"]["values"] if rule["action"] == "FailJob" else []


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def answer(self):
        server, url = self.server, urlsplit(self.path)
        query = dict(parse_qsl(url.query))
        resource, _, name = url.path.partition(f"/namespaces/{NAMESPACE}/")[2].partition("/")
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        reading = "get" if name else "watch" if query.get("watch", "").lower() == "true" else "list"
        verb = {"POST": "create", "DELETE": "delete", "GET": reading}[self.command]
        server.requests.append((verb, resource))
        refusal = (server.refusals.get((verb, resource)) or [None]).pop(0)
        if (verb, resource) not in GRANTED:
            refusal = failure(403, "Forbidden", f"cannot {verb} {resource}")
        if verb == "watch":
            return self._watch(query, refusal)
        if refusal and refusal["reason"] != "Lost":
            return self._send(refusal)
        if verb == "list":
            with server.changed:
                items = [copy.deepcopy(item) for item in server.objects[resource].values() if _matches(item, query)]
                result = {"items": items, "metadata": {"resourceVersion": str(len(server.events))}}
        else:
            result = server.create(resource, json.loads(body)) if verb == "create" else server.delete(resource, name)
        return self._send(refusal or result)

    do_GET = do_POST = do_DELETE = answer

    def log_message(self, *_):
        pass

    def _send(self, result):
        body = json.dumps(result).encode()
        self.send_response(result.get("code", 200))
        if result.get("code") == 429:
            self.send_header("Retry-After", "1")
        self.send_header("Content-Type", "application/json")
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body)

    def _watch(self, query, refusal):
        """As on a real server, an expired watch is an event within a 200. It ends after half a quiet second."""
        server, seen = self.server, int(query["resourceVersion"])
        self.send_response(200)
        self.send_header("Transfer-Encoding", "chunked")
        self.send_header("Connection", "close")
        self.end_headers()
        with contextlib.suppress(OSError):
            if refusal:
                self._chunk(json.dumps({"type": "ERROR", "object": refusal}) + "\n")
            while not refusal:
                with server.changed:
                    if len(server.events) <= seen and not server.changed.wait(0.5):
                        break
                    news, seen = server.events[seen:], len(server.events)
                for event in news:
                    if event["object"]["kind"] == "Pod" and _matches(event["object"], query):
                        self._chunk(json.dumps(event) + "\n")
            self._chunk("")

    def _chunk(self, text):
        self.wfile.write(f"{len(text):x}\r\n{text}\r\n".encode())


def _matches(item, query):
    facts = {f"{key}={value}" for key, value in item["metadata"]["labels"].items()}
    facts.add(f"metadata.name={item['metadata']['name']}")
    wanted = ",".join(query[key] for key in ("labelSelector", "fieldSelector") if key in query)
    return set(filter(None, wanted.split(","))) <= facts
