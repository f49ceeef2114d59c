"""What waves add to `env.step` of the dual-arm vehicle."""

from tether_cost import SEA, compare


def sea(**changes: object) -> dict:
    return {"flow": {"waves": SEA["flow"]["waves"] | changes}}


if __name__ == "__main__":
    cases = {"Calm": {}, "A regular wave": sea(spectrum="regular")}
    cases |= {f"{count} waves": sea(components=count) for count in (128, 512, 2048)}
    compare(cases)
