"""Files of the Netzgrafik-Editor."""
