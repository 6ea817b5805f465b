"""What some tests need from outside. Where it is missing they skip, except in CI, where they fail."""

import os
import shutil
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]


def missing(what):
    if os.environ.get("CI"):
        pytest.fail(f"CI must have {what}")
    pytest.skip(f"needs {what}")


def shared(path=""):
    found = ROOT.parent / "shared" / path
    return found if found.exists() else missing(f"../shared/{path}")


def program(name):
    search = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"], "/usr/sbin"])
    return shutil.which(name, path=search) or missing(f"{name} on PATH")


def node_package(name):
    found = ROOT / "tests" / "node" / "node_modules" / name
    return found if found.exists() else missing(f"{name}: run `npm ci` in tests/node")
