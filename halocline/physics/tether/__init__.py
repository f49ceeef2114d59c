"""A cable from an anchor to a vehicle: point masses on links that pull and never push.

| File | Its job |
|---|---|
| `settings` | The keys of `[environment.tether]` |
| `cable` | The tables that the kernels read |
| `handle` | `Tether`, through which Python reads and drives a cable |
| `laying` | The shape in which a cable starts |
| `stepping` | One step: the two ends, the flow and the solve |
| `pull` | The force on the vehicle, in MuJoCo's step |
| `winch` | The anchor's motion, and the length that is paid out |
| `loads`, `ground` | The water's and the seabed's forces on a node |
| `solver`, `symmetric` | The implicit step, and its 3 × 3 blocks |
"""
