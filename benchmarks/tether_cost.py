"""What a tether adds to `env.step` of the dual-arm vehicle, in calm water and in a sea.

Every environment is given the actions that carry the spool in the plain one, step by step in turn.
"""

import time

import numpy as np
from episode import record_transport
from timing import machine, print_race

SEA = {"flow": {"waves": {"height": 1.0, "period": 8.0, "spectrum": "jonswap"}}}
_BLOCK = 20  # Steps that one environment takes in a row, so that its memory is in the cache.


def tether(length: float) -> dict:
    """From the surface, and as far off as keeps it about as slack at any length."""
    across = max(0.0, (0.8 * length) ** 2 - 30**2) ** 0.5
    anchor = (-across, 0.0, min(30.0, 0.8 * length))
    return {"tether": {"anchor": anchor, "attachment": (-0.5, 0, 0.3), "length": length}}


def compare(cases: dict[str, dict]) -> None:
    """Each case is some further options. The first is the peer."""
    print(machine())
    plain, states = record_transport()
    actions = [action for _, action, *_ in states]
    envs = {name: type(plain)(**dict(plain.options) | case) for name, case in cases.items()}
    times: dict[str, list[float]] = {name: [] for name in cases}
    for name, env in envs.items():
        env.reset(seed=0)
        start = time.thread_time()
        env.reset(seed=0)
        print(f"{name}: a reset takes {1000 * (time.thread_time() - start):.1f} ms")
    for first in range(0, len(actions), _BLOCK):
        for name, env in envs.items():
            for action in actions[first : first + _BLOCK]:
                start = time.thread_time()
                env.step(action)
                times[name].append(time.thread_time() - start)
    spans = {name: np.array(each) for name, each in times.items()}
    print_race("Transport-v0, env.step", spans, next(iter(cases)))


def main() -> None:
    cases = {"Neither": {}, "Sea and 50 m": SEA | tether(50)}
    compare(cases | {f"{length} m": tether(length) for length in (25, 50, 100, 200, 400)})


if __name__ == "__main__":
    main()
