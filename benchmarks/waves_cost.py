"""What waves add to `env.step` of the dual-arm vehicle, alone and with a tether of 50 m.

Each environment is given the actions that carry the spool in calm water, a few steps in its turn.
"""

import time

import numpy as np
from episode import record_transport
from timing import machine, print_race

SEA = {"spectrum": "jonswap", "height": 1.0, "period": 8.0}
TETHER = {"anchor": (-25.0, 0.0, 30.0), "attachment": (-0.5, 0.0, 0.3), "length": 50.0}
_TURN = 20  # Steps in a row, so that an environment's memory is in the cache.


def main() -> None:
    print(machine())
    calm, states = record_transport()
    actions = [action for _, action, *_ in states]
    cases = {"Calm": {}, "A regular wave": {"flow": {"waves": SEA | {"spectrum": "regular"}}}}
    for count in (128, 512, 2048):
        cases[f"{count} waves"] = {"flow": {"waves": SEA | {"components": count}}}
    cases["128 waves and 50 m of tether"] = {"flow": {"waves": SEA}, "tether": TETHER}
    envs = {name: type(calm)(**dict(calm.options) | case) for name, case in cases.items()}
    times = {name: np.empty(len(actions)) for name in cases}
    for env in envs.values():
        env.reset(seed=0)
    for first in range(0, len(actions), _TURN):
        for name, env in envs.items():
            for index, action in enumerate(actions[first : first + _TURN], first):
                start = time.thread_time()
                env.step(action)
                times[name][index] = time.thread_time() - start
    print_race("Transport-v0, env.step", times, "Calm")


if __name__ == "__main__":
    main()
