"""Reads the tables of `[network]`: stations, links, flows, curves and listed plans."""
