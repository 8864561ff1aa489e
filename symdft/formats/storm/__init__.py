"""Storm's JSON."""
