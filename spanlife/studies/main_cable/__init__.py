"""The main-cable study. Imports run one way: inputs, life, models, analysis, report, study."""
