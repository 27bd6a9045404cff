# Public names; `spanlife` loads each on first use.
