"""The theorems, each checked on symdft's own CPDs by its own eliminator."""
