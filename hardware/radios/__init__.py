"""Radios, and recordings that stand in for one."""
