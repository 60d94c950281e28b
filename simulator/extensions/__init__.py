"""Users' own classes: finding, fingerprinting and shipping them."""
