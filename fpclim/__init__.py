"""Flux footprint climatologies for eddy-covariance towers."""
