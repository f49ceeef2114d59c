"""Rebuild the gallery from the scenarios: python videos/build.py [SCENARIO ...]

Each gives a short clip and a still. The first also gives the README's animation.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import imageio_ffmpeg

from halocline.experiments.runner import Run
from halocline.experiments.scenario import load_scenario

FOLDER = Path(__file__).parent
OWN_TASK = FOLDER.parent / "examples" / "own-task"
SECONDS, FPS = 10, 20

# Where in its clip each scenario's still is taken, from 0 to 1.
STILLS = {
    "transport": 0.58,
    "grasp": 0.75,
    "cooperative-transport": 0.62,
    "bluerov-grasp": 0.72,
    "shallow-water": 0.48,
    "recover": 0.72,
    "lever": 0.72,
    "nodule": 0.97,
    "valve": 0.5,
    "uvms-obstacles": 0.45,
    "pilot-survey": 0.6,
    "transport-obstacles": 0.45,
    "pick-and-place": 0.5,
    "unseen-wall": 0.5,
    "tether-drag": 0.55,
    "waypoints": 0.6,
    "jaco-obstacles": 0.45,
    "jaco-trap": 0.5,
    "bimanual": 0.6,
    "cooperative": 0.6,
    "arm-compensation": 0.8,
}


def ffmpeg(*arguments: object) -> None:
    command = [imageio_ffmpeg.get_ffmpeg_exe(), "-y", "-loglevel", "error", *map(str, arguments)]
    subprocess.run(command, check=True)


def build(name: str, scratch: Path) -> None:
    """Run it once for its length, then again at the speed that fits the clip."""
    source = example if (example := OWN_TASK / f"{name}.toml").exists() else name
    timed = Run(load_scenario(source, ["compare={}"]), scratch / "timed", False)
    summary = timed.execute(report=False)
    if not summary["success"]:
        raise SystemExit(f"{name} failed: {summary['reason']}")
    speed = summary["metrics"]["duration"] / SECONDS
    changes = ["compare={}", f"video.speed={speed}", f"video.fps={FPS}"]
    scenario = load_scenario(source, [*changes, "environment.picture.antialias=true"])
    Run(scenario, scratch / "filmed", True).execute(report=False)

    video = scratch / "filmed" / "video.mp4"
    ffmpeg(
        "-i",
        video,
        "-crf",
        29,
        "-preset",
        "slow",
        "-movflags",
        "+faststart",
        FOLDER / f"{name}.mp4",
    )
    ffmpeg(
        "-ss",
        STILLS[name] * SECONDS,
        "-i",
        video,
        "-frames:v",
        1,
        "-q:v",
        4,
        FOLDER / f"{name}.jpg",
    )
    if name == next(iter(STILLS)):
        palette = "split[a][b];[a]palettegen=128[p];[b][p]paletteuse=dither=none"
        ffmpeg(
            "-i",
            video,
            "-vf",
            f"fps=10,scale=640:-1:flags=lanczos,{palette}",
            FOLDER / f"{name}.gif",
        )


def main() -> None:
    for name in sys.argv[1:] or STILLS:
        with tempfile.TemporaryDirectory() as scratch:
            build(name, Path(scratch))
        print(name, flush=True)


if __name__ == "__main__":
    main()
