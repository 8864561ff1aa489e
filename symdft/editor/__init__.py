"""The local editor and the report. Every number and formula comes from the public API."""
