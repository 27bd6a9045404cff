"""Evidence on a user's own model, and the samplers of prior x likelihood x failure."""
