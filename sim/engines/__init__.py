"""A process laid out as tables for a kernel, and the choice of kernel."""
