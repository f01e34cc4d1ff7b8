import re
from importlib.metadata import version

import kubernetes_validate
import pytest
import yaml

from consumers.cli.setting_sources import ENV_PREFIX
from consumers.settings import GROUPS
from tests.deploy.files import DEPLOY, image_environment, image_instruction, read_yaml

FOLDER = DEPLOY / "kubernetes"
KUSTOMIZATION = read_yaml(FOLDER / "kustomization.yaml")


def objects(name):
    return list(yaml.safe_load_all((FOLDER / name).read_text(encoding="utf-8")))


@pytest.mark.parametrize("release", ["1.30", kubernetes_validate.latest_version()])
def test_manifests_pass_their_schemas(release):
    assert {path.name for path in FOLDER.iterdir()} == {"kustomization.yaml", *KUSTOMIZATION["resources"]}
    for name in KUSTOMIZATION["resources"]:
        for manifest in objects(name):
            kubernetes_validate.validate(manifest, release, strict=True)


def test_settings_are_real_and_the_image_is_this_release():
    known = {ENV_PREFIX + name.upper() for group in GROUPS for name in group.model_fields}
    [settings], [image] = KUSTOMIZATION["configMapGenerator"], KUSTOMIZATION["images"]
    assert {literal.split("=")[0] for literal in settings["literals"]} <= known
    assert image["newTag"] == version("spillback")


@pytest.mark.parametrize("role", ["speeds", "accidents", "serve"])
def test_pods_fit_the_image_and_prometheus(role):
    deployment, service, *_ = objects(f"{role}.yaml")
    pod = deployment["spec"]["template"]
    [container] = pod["spec"]["containers"]
    assert container["args"] == (
        ["serve", "--port", image_instruction("EXPOSE")] if role == "serve" else ["run", "--role", role]
    )
    assert container["ports"][0]["containerPort"] == int(image_instruction("EXPOSE"))
    writable = tuple(mount["mountPath"] for mount in container["volumeMounts"] if not mount.get("readOnly"))
    assert image_environment()["NUMBA_CACHE_DIR"].startswith(writable)
    # An outage of Kafka or Redis must not get the pods restarted.
    probes = {kind: container[f"{kind}Probe"]["httpGet"]["path"] for kind in ("liveness", "readiness")}
    assert probes == {"liveness": "/healthz", "readiness": "/readyz"}

    assert service["spec"]["selector"] == pod["metadata"]["labels"]
    [rule] = read_yaml(DEPLOY / "prometheus/prometheus.yml")["scrape_configs"][0]["relabel_configs"]
    assert re.fullmatch(rule["regex"], f"{service['metadata']['name']}.default.svc.cluster.local")[1] == role
