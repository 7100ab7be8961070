"""Every text file that leofix reads or writes, one module to a format. See docs/formats.md and docs/orbits.md."""
