"""Drafts a configuration from a recording."""
