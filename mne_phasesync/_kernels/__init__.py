"""The numba loops. They check nothing and release the GIL."""
