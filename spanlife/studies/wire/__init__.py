"""One cracked wire in hydrogen, after Cho & Nowak: its K, its growth, and the reliability of wire and cable."""
