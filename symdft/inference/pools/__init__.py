"""Positions that share like cold spares, which meet only in the count of their claims."""
