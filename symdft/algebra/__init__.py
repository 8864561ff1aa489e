"""Functions of time. Nothing here knows of fault trees."""
