"""What a `ChildProcess` runs. It listens to its parent from the start, and only then imports its module."""

import gc
import importlib
import pickle
import queue
import sys
import threading

from jointdta import system
from jointdta.running.process import PIECE_BYTES


def main(module_name: str, scratch: str) -> None:
    this, sending = system.child_type(), threading.Lock()
    try:
        parent = this.connect_to_parent()
    except (EOFError, OSError):
        return this.leave(scratch)
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                requests.put(parent.recv_bytes())
        finally:  # The connection closes however the parent dies.
            this.leave(scratch)

    def send(message: object, is_reply: bool = False) -> None:
        buffers: list[pickle.PickleBuffer] = []
        pickled = pickle.dumps((is_reply, message), protocol=5, buffer_callback=buffers.append)
        arrays = [buffer.raw() for buffer in buffers]
        with sending:
            try:
                parent.send((pickled, [len(array) for array in arrays]))
                for array in arrays:
                    for start in range(0, len(array), PIECE_BYTES):
                        parent.send_bytes(array[start : start + PIECE_BYTES])
            except ConnectionError:
                this.leave(scratch)

    threading.Thread(target=listen, daemon=True).start()
    gc.disable()  # What is loaded now is kept for good, so collecting among it only costs time.
    module = importlib.import_module(module_name)
    module.warm_up()
    gc.freeze()
    gc.enable()
    while True:
        send(module.answer(pickle.loads(requests.get()), send), is_reply=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
