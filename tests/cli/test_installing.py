"""Install lines work as typed, and Verilator can come from a mirror."""

import functools
import hashlib
import http.server
import io
import json
import platform
import re
import shlex
import sys
import tarfile
import threading
import tomllib

import pytest
from typer.testing import CliRunner

from helpers import PAGES, ROOT
from hwmodel.cli import app

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]


@pytest.mark.parametrize("extra", ["cluster", "synth"])
def test_a_message_installs_the_extras_packages_into_this_python(extra):
    from hwmodel.errors import install_line

    words = shlex.split(install_line(extra))
    assert words[:4] == [sys.executable, "-m", "pip", "install"]
    names = [{re.match(r"[\w-]+", line)[0] for line in own} for own in (words[4:], EXTRAS[extra])]
    assert names[0] == names[1]


def test_no_page_or_message_installs_hwmodel_by_its_name():
    texts = {path: path.read_text() for path in [*PAGES, *(ROOT / "hwmodel").rglob("*.py")]}
    by_name = re.compile(r"pip install [^`\n#]*(?<![\w./-])hwmodel\b")
    assert [path.name for path, text in texts.items() if by_name.search(text)] == []


def test_every_dependency_has_a_lowest_version():
    lines = [*PROJECT["dependencies"], *(line for extra in EXTRAS.values() for line in extra)]
    assert [line for line in lines if ">=" not in line] == ["hwmodel[cluster,synth]"]


def package(folder, name, version, files):
    index = {"name": name, "version": version, "build": "0", "build_number": 0, "depends": []}
    paths = [{"_path": path, "path_type": "hardlink"} for path in files]
    info = {"index": index, "paths": {"paths_version": 1, "paths": paths}}
    file = folder / f"{name}-{version}-0.tar.bz2"
    with tarfile.open(file, "w:bz2") as archive:
        for path, text in (
            files | {f"info/{n}.json": json.dumps(v) for n, v in info.items()}
        ).items():
            member = tarfile.TarInfo(path)
            member.size, member.mode = len(text), 0o755
            archive.addfile(member, io.BytesIO(text.encode()))
    return file.name, index | {"sha256": hashlib.sha256(file.read_bytes()).hexdigest()}


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """A channel whose Verilator only tells its version, on a machine that has no other."""
    folder = tmp_path / "mirror" / "conda-forge" / "noarch"
    folder.mkdir(parents=True)
    programs = {"bin/verilator": "#!/bin/sh\necho Verilator 5.998\n", "bin/make": "#!/bin/sh\n"}
    packages = [
        package(folder, "verilator", "5.998", programs),
        package(folder, "python", platform.python_version(), {"share/python": ""}),
    ]
    listing = {"info": {"subdir": "noarch"}, "packages": dict(packages)}
    (folder / "repodata.json").write_text(json.dumps(listing))
    for name in ("HWMODEL_CACHE", "RATTLER_CACHE_DIR", "PATH"):
        monkeypatch.setenv(name, str(tmp_path / name))
    for name in ("HWMODEL_CONDA_CHANNEL", "CONDA_CHANNEL_ALIAS"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    return folder.parent


@pytest.fixture
def address(mirror):
    handler = functools.partial(http.server.SimpleHTTPRequestHandler, directory=mirror.parent)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield f"127.0.0.1:{server.server_port}"
        server.shutdown()


def doctor(*words, **variables):
    return CliRunner().invoke(app, ["doctor", "--install", "--json", *words], env=variables)


def test_verilator_comes_from_a_folder(mirror):
    assert json.loads(doctor("--channel", str(mirror)).stdout)["verilator"] == "5.998"


@pytest.mark.parametrize(
    ("variable", "path"), [("HWMODEL_CONDA_CHANNEL", "conda-forge"), ("CONDA_CHANNEL_ALIAS", "")]
)
def test_verilator_comes_from_a_server(address, variable, path):
    done = doctor(**{variable: f"http://{address}/{path}"})
    assert (done.exit_code, json.loads(done.stdout)["verilator"]) == (0, "5.998")


def test_a_mirror_that_fails_is_named_without_its_password(address):
    done = doctor("--channel", f"http://me:hidden@{address}/absent")
    assert (done.exit_code, f"from http://{address}/absent" in done.output) == (3, True)
    assert "hidden" not in done.output


def test_a_mistyped_folder_is_not_sought_on_the_public_server(mirror):
    done = doctor("--channel", "mirorr")
    assert (done.exit_code, "neither a URL nor a folder" in done.output) == (2, True)
