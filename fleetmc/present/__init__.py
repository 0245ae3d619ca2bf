"""How results are shown: one view of each, and its renderers for text, HTML and CSV."""
