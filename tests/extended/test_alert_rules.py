import subprocess

import pytest

from tests.support.manual import ROOT


@pytest.mark.slow
def test_prometheus_fires_each_alert_when_it_should():
    command = ["promtool", "test", "rules", ROOT / "deploy/alerts_test.yaml"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
