import asyncio
import base64
import json
import time

import pytest

import phylowidgets as pw
from phylowidgets.server import reader


def test_a_file_that_takes_too_long_does_not_hold_up_the_next(monkeypatch):
    async def both():
        own = reader.Reader()
        monkeypatch.setattr(reader, "_SECONDS_FOR_ANY_FILE", 0.5)
        endless = asyncio.create_task(own._call(0, time.sleep, 1000))
        await asyncio.sleep(0)
        monkeypatch.setattr(reader, "_SECONDS_FOR_ANY_FILE", 200)
        try:
            reply = await own.view(reader.Request("a.nwk", 0, 0), base64.b64encode(b"(a,b,c);").decode())
        finally:
            own.close()
        with pytest.raises(pw.PhyloError, match="could not be read in"):
            await endless
        return json.loads(reply.partition(b"\n")[0])

    assert asyncio.run(both())["tree"]["names"] == ["a", "b", "c"]
