"""An earlier plan as the start for a problem that has changed since."""
