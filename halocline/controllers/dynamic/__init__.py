"""The layer beneath a system velocity: servos, and the allocation of thrust."""
