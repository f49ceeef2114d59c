"""The settings of the dynamic controllers."""

from typing import Annotated, Literal

from pydantic import Field

from halocline.schema import NonNegative, Positive, Schema, added_key, numbers

PerAxis = Annotated[tuple[NonNegative, ...], numbers(6)]


class PidGains(Schema):
    """τ = K_s s + K_I ∫s. By default both gains follow from the nominal inertia."""

    bandwidth: Positive = 4.0  # 1/s: K_s over the inertia, added mass included.
    integral_rate: NonNegative = 2.0  # 1/s: K_I over K_s.
    proportional_gain: PerAxis | None = None  # K_s itself, in N·s/m and N·m·s.
    integral_gain: PerAxis | None = None  # K_I itself.
    bound: Positive = 2.0  # On each estimate, over the most that the thrusters can give.
    estimates: str | None = None  # To start from: "nominal", a file or a run's folder.
    joints: Positive = 25.0  # rad/s: the natural frequency of the joints' servos.


class AdaptiveGains(PidGains):
    """τ = K_s s + Y θ. The parameters share K_I, so that the loop gain is the PID's."""

    regressor: Literal["full", "reduced", "recursive"] = "full"
    tilt_gain: Positive = 25.0  # That of GB_z, which shows only in a tilt, over that of GB_x.
    dead_band: Annotated[NonNegative, Field(le=1)] = (
        0.02  # rad. A smaller tilt does not count as excitation.
    )


class IndirectGains(PidGains):
    """The PID's feedback, and the feed-forward of a learned model."""

    smoothing_time: Positive = added_key(0.1)  # s: the lag on the twist that is fed forward.
    learn: bool = added_key(True)  # If false, the vehicle's parameters stay as they start.


class ServoGains(AdaptiveGains, IndirectGains):
    """The law that tracks the vehicle's velocity, and its gains."""

    law: Literal["computed_torque", "pid", "adaptive", "indirect"] = "computed_torque"
    vehicle: Positive = 3.0  # rad/s, of `computed_torque`: well under 1 / the thrusters' lag.
