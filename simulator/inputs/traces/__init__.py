"""Traces of packet arrivals."""
