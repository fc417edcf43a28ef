"""The guided tour of the paper."""
