"""The assessment of a user's own model: inputs, model, analysis and report, in that order."""
