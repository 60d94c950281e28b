"""The HDF5 log: its layout, writer and reader."""
