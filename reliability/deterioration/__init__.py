"""Ready-made laws of deterioration, and variables that change with time or along a member."""
