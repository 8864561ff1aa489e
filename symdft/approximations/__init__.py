"""The approximate methods of the publications."""
