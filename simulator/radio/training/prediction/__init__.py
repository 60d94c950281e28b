"""From the estimates of several pilot phases to the channel of each downlink slot."""
