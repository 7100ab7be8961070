"""Recordings as sources. Each container's reader gives `Contents`, which `opening` completes from the settings."""
