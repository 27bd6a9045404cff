"""Values on a mesh: saving and drawing them."""
