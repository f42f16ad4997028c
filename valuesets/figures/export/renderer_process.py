"""Run as a script by `renderer`: answers calls to vl-convert until its input closes.

It does not import our package, so that it starts at once. Its argument is the folder that holds vl-convert.
"""

import faulthandler
import json
import pickle
import runpy
import sys
from pathlib import Path

BUSY_SECONDS, _IDLE_SECONDS = 120, 300
_A_FIRST_CHART = {
    "data": {"values": [{"name": "a", "value": 1}]},
    "encoding": {
        "x": {"field": "value", "type": "quantitative"},
        "y": {"field": "name"},
        "color": {"field": "name"},
    },
    "layer": [{"mark": "bar"}, {"mark": "line"}, {"mark": "text"}],
}


def _limit_memory_instead_of_addresses() -> None:
    """Turn a soft limit on address space into one on memory. The library reserves far more than it uses."""
    if sys.platform == "linux":
        import resource

        soft, hard = resource.getrlimit(resource.RLIMIT_AS)
        if soft != hard:
            memory, most_memory = resource.getrlimit(resource.RLIMIT_DATA)
            if memory == resource.RLIM_INFINITY or memory > soft:
                resource.setrlimit(resource.RLIMIT_DATA, (soft, most_memory))
            resource.setrlimit(resource.RLIMIT_AS, (hard, hard))


def _serve() -> None:
    sys.path.append(sys.argv[1])
    replies = runpy.run_path(str(Path(__file__).parents[2] / "runtime" / "processes.py"))["private_output"]()
    _limit_memory_instead_of_addresses()
    import vl_convert

    def reply(value: object, seconds_to_live: int) -> None:
        # This timer ends the process even while the library holds the interpreter.
        faulthandler.dump_traceback_later(seconds_to_live, exit=True)
        pickle.dump(value, replies)
        replies.flush()

    faulthandler.dump_traceback_later(_IDLE_SECONDS, exit=True)
    if "--warm" in sys.argv:
        vl_convert.vegalite_to_png(_A_FIRST_CHART)
    for line in sys.stdin.buffer:
        reply("received", BUSY_SECONDS)
        function, subject, options = json.loads(line)
        try:
            result = getattr(vl_convert, function)(subject, **options)
        except ValueError as error:
            result = error
        reply(result, _IDLE_SECONDS)


if __name__ == "__main__":
    _serve()
