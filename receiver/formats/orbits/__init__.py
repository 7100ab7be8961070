"""Orbit files of every kind, told apart by their content."""

from receiver.formats.orbits.catalogue import orbit_files, read_orbits, write_orbits

__all__ = ["orbit_files", "read_orbits", "write_orbits"]
