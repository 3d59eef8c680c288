"""Compiled kernels for life-cycle problems with discrete choices. They know no economics."""
