"""Runs the dashboard while recording its writes, its connections, and the patient data that it holds."""

import gc
import json
import os
import runpy
import signal
import sys
import time
from collections import Counter
from pathlib import Path

_HOLDERS = ("Upload", "Source", "Table", "Visits", "Trial", "Result", "UploadedFileRec", "MemoryFile")
_PACKAGES = ("valuesets.files", "valuesets.patients", "valuesets.pipeline", "components", "streamlit")


class Records:
    def __init__(self, folder, pid):
        self.folder, self.pid = folder, pid

    def events(self):
        return (self.folder / "events").read_text().splitlines()

    def held(self):
        answer = self.folder / "held"
        answer.unlink(missing_ok=True)
        os.kill(self.pid, signal.SIGUSR1)
        while not (answer.exists() and answer.read_text()):
            time.sleep(0.05)
        return json.loads(answer.read_text())

    def held_once_empty(self):
        for _ in range(15):
            if not (held := self.held()):
                break
            time.sleep(1)
        return held


def _serve(folder, port):
    events = (folder / "events").open("w", buffering=1)

    def audit(event, arguments):
        if event == "open" and not isinstance(arguments[0], int) and arguments[2] & (os.O_WRONLY | os.O_RDWR):
            if not str(arguments[0]).startswith((str(folder), os.devnull)):
                print("write", arguments[0], file=events)
        elif event in ("socket.connect", "socket.sendto"):
            print("connect", arguments[1], file=events)

    def count(*_):
        kinds = (type(each) for each in gc.get_objects())
        names = [k.__name__ for k in kinds if k.__name__ in _HOLDERS and k.__module__.startswith(_PACKAGES)]
        (folder / "held").write_text(json.dumps(Counter(names)))

    sys.dont_write_bytecode = True
    sys.addaudithook(audit)
    signal.signal(signal.SIGUSR1, count)
    sys.argv = ["streamlit", "run", "app.py", "--server.disconnectedSessionTTL", "1", "--server.port", port]
    runpy.run_module("streamlit", run_name="__main__")


if __name__ == "__main__":
    _serve(Path(sys.argv[1]), sys.argv[2])
