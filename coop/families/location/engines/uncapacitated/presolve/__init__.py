"""The problem as the coordinator and the kernels take it."""
