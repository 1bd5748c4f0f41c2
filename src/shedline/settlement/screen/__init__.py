"""The screen for gaming: homes that used more at times that can raise a baseline."""
