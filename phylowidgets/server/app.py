"""The one route that the viewers use: phylowidgets/api/view/PATH?part=…&item=…&version=…

GET gives a page of the file. POST, with {"actions": […]}, gives the same with its tree drawn. Neither writes.
"""

from typing import Any

from jupyter_core.utils import ensure_async
from jupyter_server.auth.decorator import authorized
from jupyter_server.base.handlers import APIHandler, path_regex
from jupyter_server.extension.application import ExtensionApp
from tornado import web

from phylowidgets.core.errors import PhyloError
from phylowidgets.core.memory import require_memory

from .reader import Reader, packed
from .request import Request

# The bytes, their base64 as bytes and as text, and the copies on either side of the pipe to the reader.
_MEMORY_PER_BYTE = 6


class ViewHandler(APIHandler):
    # Whoever may not read a file through Jupyter may not view it either.
    auth_resource = "contents"

    def initialize(self, reader: Reader) -> None:
        self._reader = reader

    @web.authenticated
    @authorized
    async def get(self, path: str) -> None:
        await self._answer(path.strip("/"), None)

    @web.authenticated
    @authorized("read")  # type: ignore[untyped-decorator]
    async def post(self, path: str) -> None:
        body = self.get_json_body()
        if not (isinstance(body, dict) and isinstance(body.get("actions"), list)):
            raise web.HTTPError(400, "Send an object with a list of actions.")
        await self._answer(path.strip("/"), body["actions"])

    async def _answer(self, path: str, actions: list[Any] | None) -> None:
        request = Request(path.rpartition("/")[2], self._position("part"), self._position("item"), actions)
        try:
            reply = await self._view(path, request, self.get_query_argument("version", ""))
        except PhyloError as error:
            reply = packed({"problem": f"{request.name}: {error}"})
        self.set_header("Cache-Control", "no-store")
        await self.finish(reply, set_content_type="application/octet-stream")

    async def _view(self, path: str, request: Request, version: str) -> bytes:
        manager: Any = self.contents_manager
        if not manager.allow_hidden and await ensure_async(manager.is_hidden(path)):
            raise web.HTTPError(404, "There is no such file.")
        size = (await ensure_async(manager.get(path, type="file", content=False))).get("size") or 0
        if version and (reply := await self._reader.view_again(request, version)):
            return reply
        require_memory(size * _MEMORY_PER_BYTE, "Viewing this file", "Read it in a notebook, or split it.")
        model = await ensure_async(manager.get(path, type="file", content=True, format="base64"))
        return await self._reader.view(request, model["content"])

    def _position(self, name: str) -> int:
        text = self.get_query_argument(name, "0")
        if not (text.isdecimal() and len(text) < 16):
            raise web.HTTPError(400, f"Give {name} as a whole number, counted from 0.")
        return int(text)


class ViewerApp(ExtensionApp):
    name = "phylowidgets"

    def initialize_handlers(self) -> None:
        self._reader = Reader()
        self.handlers.append((f"/phylowidgets/api/view{path_regex}", ViewHandler, {"reader": self._reader}))

    async def stop_extension(self) -> None:
        self._reader.close()
