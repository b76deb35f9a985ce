"""Lower bounds that need no LP, for instances whose root would take too long."""
