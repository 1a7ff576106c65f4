"""`fit`: the parameters that make a block's model equal a design."""
