"""The parts of `ChannelFile`: file formats, the choice of a variable, its axes, and its checks."""
