"""Indirect adaptive control of a vehicle, which also learns its inertia and drag."""

from functools import partial

from halocline.controllers.dynamic.gains import IndirectGains
from halocline.policies._dynamic import SHARED_KEYS, make_dynamic

INHERITS = SHARED_KEYS
make = partial(make_dynamic, "indirect", IndirectGains)
