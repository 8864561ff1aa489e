"""From a plan to functions of time and numbers."""
