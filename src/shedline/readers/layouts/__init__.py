"""Layouts: all that must be known of a meter table to read it, as data that users can edit."""
