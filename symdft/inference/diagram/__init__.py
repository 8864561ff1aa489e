"""Decision diagrams for static logic."""
