"""Many solves, one table. Jobs and rows are plain data, so they can be stored or sent away."""
