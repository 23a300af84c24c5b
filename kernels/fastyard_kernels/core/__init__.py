"""Code that all kernels share: vector types, compilation, random numbers and statistics."""
