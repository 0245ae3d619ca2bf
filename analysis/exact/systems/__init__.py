"""Systems of parts: each module is solved alone, and a decision diagram combines them."""
