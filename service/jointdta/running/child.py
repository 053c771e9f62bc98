"""The child process. It listens to its parent from the start, and only then imports anything heavy."""

import gc
import json
import os
import queue
import shutil
import signal
import sys
import threading
from pathlib import Path

from jointdta.running.frames import Channel


def main(arguments: str) -> None:
    settings = json.loads(arguments)
    channel = Channel(*settings["pipes"])
    requests: queue.SimpleQueue[tuple[int, bytes]] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                part = int(channel.receive()[1])
                requests.put((part, bytes(channel.receive()[1])))
        finally:  # The pipe closes however the parent dies.
            leave()

    def leave() -> None:
        if settings["scratch"]:
            shutil.rmtree(settings["scratch"], ignore_errors=True)
        os.killpg(os.getpid(), signal.SIGKILL)

    threading.Thread(target=listen, daemon=True).start()

    gc.disable()  # What is loaded now is kept for good, so collecting among it only costs time.
    from jointdta.running.fitter import Fitter

    fitter = Fitter(channel, settings["cache_dir"] and Path(settings["cache_dir"]), settings["threads"])
    try:
        fitter.warm_up()
        gc.freeze()
        gc.enable()
        while True:
            fitter.answer(*requests.get())
    except EOFError:
        leave()


if __name__ == "__main__":
    main(sys.argv[1])
