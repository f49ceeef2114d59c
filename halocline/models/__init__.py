"""A user's arms and vehicles: read from their files, and written anew as Halocline's MJCF."""
