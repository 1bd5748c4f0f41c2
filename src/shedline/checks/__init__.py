"""Checks of readings against each home's own record, before they become money."""
