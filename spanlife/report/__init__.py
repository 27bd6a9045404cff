"""Reports: studies describe them in blocks, and one template draws them all."""
