"""Maintenance that makes a part, or a whole tree, start afresh: solved by the renewal equation."""
