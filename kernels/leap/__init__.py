"""The leap kernel: whole paths of many transitions, each picked with one random number."""
