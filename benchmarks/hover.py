"""An hour of hovering on noisy sensors, and then a pitch, with the dead band and without."""

import resource

import gymnasium
import numpy as np

import halocline

HOUR = 360_000  # Control steps.


def hover(dead_band: float) -> None:
    env = gymnasium.make(
        "halocline/StationKeeping-v0",
        control="force",
        duration=3630.0,
        sensors={"noisy": True},
        start={"position": (0, 0, 0)},
        goal={"position": (0, 0, 0)},
        moves=[{"duration": 3600.0}, {"rpy": (0, np.pi / 12, 0)}],
    ).unwrapped
    policy = halocline.make_policy("adaptive", env, dead_band=dead_band, estimates="nominal")
    observation, _ = env.reset(seed=0)
    print(f"\n| dead_band = {dead_band}: minute | GB_z, N·m | Peak error, mm | mrad | Memory, MB |")
    print("|---" * 5 + "|")
    distance = angle = 0.0
    for step in range(1, env.max_steps + 1):
        observation, *_, info = env.step(policy(observation))
        distance, angle = (
            max(distance, info["position_error"]),
            max(angle, info["orientation_error"]),
        )
        if step in (6000, HOUR // 2, HOUR, env.max_steps):
            height = policy.estimates["vehicle"]["righting_moment"][2]
            memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            cells = (step / 6000, height, 1000 * distance, 1000 * angle, memory)
            print(f"| {' | '.join(f'{cell:.1f}' for cell in cells)} |", flush=True)
            distance = angle = 0.0


if __name__ == "__main__":
    hover(0.02)
    hover(0.0)
