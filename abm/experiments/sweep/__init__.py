"""Sweeps: settings crossed with seeds, on local processes or on a cluster."""
