"""What a main-cable deck says, checked."""
