"""The physics: solids, fracture, hydrogen, frames and cable strength."""
