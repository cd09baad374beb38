"""Stands between a sidecar and the example store, and makes the store slow or broken. Faults.cs describes the settings.

They come as JSON in the variable FAULTS, and a line of JSON to the control port replaces them in this pod.
"""

import asyncio
import json
import os
import re
import signal
from contextlib import closing, suppress
from dataclasses import dataclass

PORT, CONTROL_PORT, STORE_PORT = 8079, 8078, 8080
CHUNK = 1 << 16

# The sidecar sends one request at a time on a connection, so each begins a chunk.
HOOK = re.compile(rb"(?:GET|POST) /_ring/(\w+)\?(first=\d+&last=\d+)")
FAILURE = b"HTTP/1.1 500 Broken\r\nContent-Length: 17\r\nConnection: close\r\n\r\nBroken by a test."


@dataclass(frozen=True)
class Faults:
    start: float = 0
    copy: float = 0
    failing: str = ""
    pod: str = ""


class Proxy:
    def __init__(self, faults: Faults) -> None:
        self.faults = faults
        self.dropped: set[bytes] = set()

    async def control(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with closing(writer):
            self.faults = Faults(**json.loads(await reader.readline()))
            print(self.faults, flush=True)
            writer.write(b"ok\n")

    async def serve(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with closing(writer), suppress(OSError):
            from_store, to_store = await asyncio.open_connection("127.0.0.1", STORE_PORT)
            with closing(to_store):
                answers = asyncio.create_task(pass_on(from_store, writer))
                while chunk := await reader.read(CHUNK):
                    if not await self.admit(chunk):
                        writer.write(FAILURE)
                        # A close with the body unread would reset the connection, and lose the answer.
                        while await reader.read(CHUNK):
                            pass
                        break
                    to_store.write(chunk)
                    await to_store.drain()
                answers.cancel()

    async def admit(self, chunk: bytes) -> bool:
        """Waits as long as the request should take. False if it should fail."""
        if not (call := HOOK.match(chunk)):
            return True
        hook, slots = call[1].decode(), call[2]
        if hook == "drop":
            self.dropped.add(slots)
        elif hook == "import" and slots in self.dropped:
            self.dropped.remove(slots)
            await asyncio.sleep(self.faults.copy)
        return hook != self.faults.failing


async def pass_on(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    with closing(writer), suppress(OSError):
        while chunk := await reader.read(CHUNK):
            writer.write(chunk)
            await writer.drain()


async def main() -> None:
    released = Faults(**json.loads(os.environ["FAULTS"]))
    proxy = Proxy(released if released.pod in ("", os.uname().nodename) else Faults())
    print(proxy.faults, flush=True)
    await asyncio.start_server(proxy.control, "0.0.0.0", CONTROL_PORT)
    await asyncio.sleep(proxy.faults.start)
    await (await asyncio.start_server(proxy.serve, "127.0.0.1", PORT)).serve_forever()


if __name__ == "__main__":
    signal.signal(signal.SIGINT, lambda _signal, _frame: os._exit(0))
    asyncio.run(main())
