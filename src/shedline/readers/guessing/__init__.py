"""Completing a layout from a table's names and values. What they leave open is a doubt."""
