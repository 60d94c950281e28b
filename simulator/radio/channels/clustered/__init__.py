"""The clustered channels of 3GPP TR 38.901 V16.1: rays are drawn, seen by a panel, and summed."""
