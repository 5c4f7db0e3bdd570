"""Measures one case. A change to any file here times every case again."""
