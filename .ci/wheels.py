"""Check that pip would install nothing but wheels on each platform and Python that we claim: python .ci/wheels.py

pip takes the newest version of a package even if that must be compiled. So the dependencies are first resolved as pip
would resolve them, and each of the chosen versions must then have a wheel. This needs uv.
"""

import os
import re
import subprocess
import sys
import tomllib
from itertools import product
from pathlib import Path

PROJECT_FILE = Path(__file__).parents[1] / "pyproject.toml"
PLATFORMS = {
    "Windows x64": "x86_64-pc-windows-msvc",
    "macOS on Intel": "x86_64-apple-darwin",
    "macOS on ARM": "aarch64-apple-darwin",
    "Linux x64": "x86_64-manylinux_2_35",
    "Linux on ARM": "aarch64-manylinux_2_35",
}
NOT_CLAIMED = {("macOS on Intel", "3.14")}  # The README says so.


def claimed_pythons() -> list[str]:
    bounds = tomllib.loads(PROJECT_FILE.read_text(encoding="utf-8"))["project"]["requires-python"]
    lowest, beyond = map(int, re.findall(r"3\.(\d+)", bounds))
    return [f"3.{minor}" for minor in range(lowest, beyond)]


def resolve(target: str, python: str, *arguments: str, requirements: str = "") -> subprocess.CompletedProcess[str]:
    command = ["uv", "pip", "compile", "-q", "--system-certs", "--no-header", "--no-annotate", *arguments]
    command += ["--python-platform", target, "--python-version", python]
    environment = os.environ | {"MACOSX_DEPLOYMENT_TARGET": "14.0"}
    return subprocess.run(command, input=requirements, env=environment, capture_output=True, text=True)


def main() -> int:
    failures = 0
    for (platform, target), python in product(PLATFORMS.items(), claimed_pythons()):
        if (platform, python) in NOT_CLAIMED:
            continue
        result = resolve(target, python, str(PROJECT_FILE), "--extra", "test")
        if not result.returncode:
            result = resolve(target, python, "-", "--only-binary", ":all:", "--no-deps", requirements=result.stdout)
        print(f"{platform}, Python {python}: {result.stderr.strip() if result.returncode else 'wheels only'}")
        failures += bool(result.returncode)
    return min(failures, 1)


if __name__ == "__main__":
    sys.exit(main())
