"""The handler in a real Jupyter server, which has a base URL, an authorizer and a contents manager of its own."""

import json
import zipfile
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

import psutil
import pytest
from browser.jupyterlab_driver import _server
from installation import ROOT, build_wheel

pytestmark = pytest.mark.xdist_group("server")

CONFIG = """
import base64, sys
from jupyter_server.auth import Authorizer
from jupyter_server.services.contents.filemanager import FileContentsManager

class InMemory(FileContentsManager):
    def get(self, path, content=True, type=None, format=None, **options):
        if not path.endswith("memory.nwk"):
            return super().get(path, content, type, format, **options)
        heavy = sys.modules.keys() & {"numpy", "numba", "pandas"} if path == "heavy-memory.nwk" else ()
        newick = f"({','.join(['in', 'the', 'memory', *heavy])});"
        return {"size": None, "content": base64.b64encode(newick.encode()).decode()}

class Choosy(Authorizer):
    def is_authorized(self, handler, user, action, resource):
        return not ((action, resource) == ("read", "contents") and "forbidden" in handler.request.path)

c.ServerApp.contents_manager_class = InMemory
c.ServerApp.authorizer_class = Choosy
c.ServerApp.base_url = "/class/"
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("server")


@pytest.fixture(scope="module")
def get(folder):
    (folder / "config").mkdir()
    (folder / "config" / "jupyter_server_config.py").write_text(CONFIG)
    with _server(folder) as (address, own_token):
        for name in ("notebooks/tree.nwk", "notebooks/.hidden.nwk", "notebooks/forbidden.nwk", "outside.nwk"):
            (folder / name).write_text("(on,the,disk);")

        def get(path, token=own_token):
            headers = {"Authorization": f"token {token}"} if token else {}
            request = Request(f"{address}class/phylowidgets/api/view/{path}", headers=headers)
            try:
                with build_opener(ProxyHandler({})).open(request, timeout=120) as response:
                    return json.loads(response.readline())
            except HTTPError as error:
                return error.code

        yield get


@pytest.mark.parametrize("token", [None, "wrong"])
def test_it_needs_the_servers_login(get, token):
    assert get("tree.nwk", token) == 403


def test_it_reads_through_the_contents_manager(get):
    assert get("tree.nwk")["tree"]["names"] == ["on", "the", "disk"]
    assert get("memory.nwk")["tree"]["names"] == ["in", "the", "memory"]


@pytest.mark.parametrize(
    ("path", "status"),
    [
        ("forbidden.nwk", 403),
        (".hidden.nwk", 404),
        (".hidden-memory.nwk", 404),
        ("..%2Foutside.nwk", 404),
        ("absent.nwk", 404),
        ("", 400),
        ("tree.nwk?item=-1", 400),
        ("tree.nwk?part=first", 400),
    ],
)
def test_it_refuses_what_jupyter_would(get, path, status):
    assert get(path) == status


def test_a_step_stays_with_the_content_that_was_read_while_the_file_exists(get, folder):
    file = folder / "notebooks" / "growing.nwk"
    file.write_text("(a,b,c);(d,e,f);")
    step = f"growing.nwk?item=1&version={get('growing.nwk')['version']}"
    file.write_text("(a,b,c);(x,y,z);(d,e,f);")
    assert get(step)["tree"]["names"] == ["d", "e", "f"]
    assert get("growing.nwk?item=1")["tree"]["names"] == ["x", "y", "z"]
    assert get("growing.nwk?item=1&version=forgotten")["count"] == 3
    file.unlink()
    assert get(step) == 404


def test_the_server_outlives_its_reader(get, folder):
    get("tree.nwk")
    record = json.loads(next((folder / "runtime").glob("jpserver-*.json")).read_text())
    (reader,) = [p for p in psutil.Process(record["pid"]).children() if "--process-name" in p.cmdline()]
    reader.kill()
    assert "was ended" in get("tree.nwk")["problem"]
    assert get("tree.nwk")["count"] == 1


def test_the_server_itself_imports_nothing_heavy(get):
    get("tree.nwk")
    # This tree has a tip for each heavy package that the server has imported.
    assert get("heavy-memory.nwk")["tree"]["names"] == ["in", "the", "memory"]


def test_the_wheel_puts_both_halves_where_jupyter_looks(tmp_path):
    wheel = zipfile.ZipFile(build_wheel(tmp_path))
    data = {name.partition(".data/data/")[2]: name for name in wheel.namelist()}
    config = json.loads(wheel.read(data["etc/jupyter/jupyter_server_config.d/phylowidgets.json"]))
    assert config["ServerApp"]["jpserver_extensions"] == {"phylowidgets.server": True}
    extension = "share/jupyter/labextensions/phylowidgets"
    manifest = json.loads(wheel.read(data[f"{extension}/package.json"]))
    script = manifest["jupyterlab"]["_build"]["load"].partition("?")[0]
    built = ROOT / "jupyter-data" / "labextension" / script
    assert wheel.read(data[f"{extension}/{script}"]) == built.read_bytes()
