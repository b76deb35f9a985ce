"""A dense simplex that re-solves masters and tries branches."""
