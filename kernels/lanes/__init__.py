"""The lanes kernel: any race of timers, for many units side by side."""
