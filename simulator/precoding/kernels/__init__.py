"""Compiled forms of the plain functions one folder up. Tests hold each to its plain form."""
