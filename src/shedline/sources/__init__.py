"""Where inputs come from: files, frames and anything else that can open itself."""
