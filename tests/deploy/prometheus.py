"""A real Prometheus with the deployment's configuration."""

import json
import time
import urllib.parse
import urllib.request

import yaml

from consumers.local.process import ServerProcess, free_port
from tests.deploy.files import DEPLOY, read_yaml
from tests.servers import program


class Prometheus(ServerProcess):
    """It scrapes more often, and gets its targets as a list in place of DNS answers."""

    name = "Prometheus"
    ready_line = "Server is ready to receive web requests"

    def __init__(self, ports_by_name):
        self._binary = program("prometheus", "prometheus")
        super().__init__()
        self._address, self._started_at = f"127.0.0.1:{free_port()}", time.time()
        config = read_yaml(DEPLOY / "prometheus/prometheus.yml")
        config["global"] |= {"scrape_interval": "500ms", "evaluation_interval": "500ms"}
        config["rule_files"] = [str(DEPLOY / "prometheus" / name) for name in config["rule_files"]]
        [job] = config["scrape_configs"]
        job["static_configs"] = [
            {
                "targets": [f"127.0.0.1:{port}" for port in ports_by_name.get(name, ())],
                "labels": {"__meta_dns_name": name},
            }
            for name in job.pop("dns_sd_configs")[0]["names"]
        ]
        (self.folder / "prometheus.yml").write_text(yaml.safe_dump(config))

    def command(self):
        return [
            self._binary,
            "--config.file=prometheus.yml",
            "--storage.tsdb.path=data",
            f"--web.listen-address={self._address}",
        ]

    def get(self, path, **parameters):
        url = f"http://{self._address}/api/v1/{path}?{urllib.parse.urlencode(parameters)}"
        with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url, timeout=30) as response:
            return json.load(response)["data"]

    def now(self, query):
        """Each series' value, by the values of its labels."""
        found = self.get("query", query=query)["result"]
        return {" ".join(series["metric"].values()): float(series["value"][1]) for series in found}

    def history(self, query):
        """Each series' labels and values since Prometheus started."""
        found = self.get("query_range", query=query, start=self._started_at, end=time.time(), step=0.25)
        return [(s["metric"], [float(value) for _, value in s["values"]]) for s in found["result"]]
